// Talks to the portal's own server.

const STOPPED = "The portal has stopped. Start it again with “maskledger serve”, and open the new link.";

/** @type {(status: number, body: string) => Error & {code: string}} */
function failure(status, body) {
  if (!body.startsWith("{")) return Object.assign(new Error(STOPPED), { code: "stopped" });
  const { code, message } = JSON.parse(body);
  return Object.assign(new Error(message), { code: status === 503 ? "unavailable" : code });
}

/** @type {<T>(path: string, options?: RequestInit) => Promise<T>} */
async function send(path, options) {
  const response = await fetch("/api/" + path, options).catch(() => null);
  const body = (await response?.text().catch(() => "")) ?? "";
  if (!response?.ok || !body) throw failure(response?.status ?? 0, body);
  return JSON.parse(body);
}

/** @type {<T>(path: string) => Promise<T>} */
export const get = (path) => send(path);

/** @type {<T>(path: string, form?: Record<string, string | boolean>) => Promise<T>} */
export const post = (path, form = {}) => send(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(form) });

/**
 * XMLHttpRequest, because fetch reports no progress on an upload.
 * @type {(file: File, pool: string, progress: (share: number) => void) => Promise<void>}
 */
export function upload(file, pool, progress) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", "/api/records?" + new URLSearchParams({ name: file.name, pool }));
    request.upload.onprogress = (event) => progress(event.loaded / event.total);
    request.onload = () => (request.status === 200 ? resolve() : reject(failure(request.status, request.responseText)));
    request.onerror = () => reject(new Error("It could not be read or sent. Check that it is a file, and that the ledger can be reached."));
    request.send(file);
  });
}

/** @type {(id: string) => Promise<void>} */
export async function download(id) {
  const link = document.createElement("a");
  link.href = await post(`records/${id}/download`);
  link.download = "";
  link.click();
}
