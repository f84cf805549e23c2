// Calls the handlers: in "maskledger serve", or in two workers of this browser, one for long work and one for the rest.
import { caller } from "./routes.js";
import { Handlers } from "./workers.js";

/** @typedef {{progress?: (share: number) => void, signal?: AbortSignal}} Work */
/** @typedef {{roots: string, members: string[], pool: string, expires: string, bytes_left: number}} Connection */

export const relayed = document.documentElement.dataset.host === "relay";

/** What each new worker is given. The key is nowhere else unwrapped. */
export const access = { link: "", roots: "", key: "" };

const STOPPED = relayed ? "This page has stopped working. Please load it again." : "“maskledger serve” has stopped. Start it again, and open the new link.";

/** @type {(answer: import("./workers.js").Answer) => Promise<Blob>} */
async function accept({ status, body }) {
  if (status === 200) return body;
  const text = (status && (await body.text())) || "";
  if (!text.startsWith("{")) throw Object.assign(new Error(STOPPED), { code: "stopped" });
  const { code, message } = JSON.parse(text);
  throw Object.assign(new Error(message), { code: status === 503 && code !== "unknown-outcome" ? "unavailable" : code });
}

/** @type {<T>(body: Blob) => Promise<T>} */
const parse = async (body) => JSON.parse(await body.text());

/** @type {(form: object) => Blob} */
const encode = (form) => new Blob([JSON.stringify(form)], { type: "application/json" });

/**
 * XMLHttpRequest, because fetch reports no progress on an upload.
 * @type {(message: import("./workers.js").Message, work: Work) => Promise<import("./workers.js").Answer>}
 */
const overHTTP = ({ method, path, body }, { progress, signal }) => new Promise((resolve) => {
  const request = Object.assign(new XMLHttpRequest(), { responseType: "blob", onloadend: () => resolve({ status: request.status, body: request.response }) });
  request.open(method, path);
  if (progress) (body instanceof File ? request.upload : request).onprogress = (event) => event.total && progress(event.loaded / event.total);
  signal?.addEventListener("abort", () => request.abort());
  request.send(body);
});

/** @type {Record<string, Handlers & {key?: boolean, connected?: boolean}>} */
const workers = {};

/** @type {(name: string) => Handlers} */
const worker = (name) => (workers[name]?.stopped === false ? workers[name] : (workers[name] = new Handlers()));

/**
 * Asks the relay who it is. A worker serves nothing until that matches the pinned roots.
 * @type {(link?: string, handlers?: Handlers) => Promise<Connection>}
 */
export const connect = (link = access.link, handlers = worker("quick")) => handlers.send({ path: "/api/connect", link, roots: access.roots }).then(accept).then(parse);

/** Makes the workers forget their invitation, their roots and their key. */
export const disconnect = () => Object.values(workers).forEach((handlers) => handlers.stop());

/** @type {(message: import("./workers.js").Message, work: Work) => Promise<import("./workers.js").Answer>} */
async function inWorker(message, { progress, signal }) {
  const handlers = worker(signal ? "long" : "quick");
  const stop = () => handlers.stop();
  signal?.addEventListener("abort", stop);
  try {
    handlers.connected ||= (await connect(access.link, handlers)).roots === access.roots;
    if (access.key && !handlers.key) {
      await handlers.send({ method: "POST", path: "/api/key/sheet", body: encode({ key: access.key }) }).then(accept);
      handlers.key = true;
    }
    return await handlers.send(message, progress);
  } finally {
    signal?.removeEventListener("abort", stop);
  }
}

/** @type {(method: string, path: string, body?: Blob, work?: Work) => Promise<Blob>} */
function send(method, path, body, work = {}) {
  work.signal?.throwIfAborted();
  return (relayed ? inWorker : overHTTP)({ method, path, body }, work).then(accept);
}

export const call = caller(send);

/** @type {<T>(path: string) => Promise<T>} */
export const get = (path) => send("GET", "/api/" + path).then(parse);

/** @type {<T>(path: string, form?: Record<string, string | string[] | boolean>, work?: Work) => Promise<T>} */
export const post = (path, form = {}, work = {}) => send("POST", "/api/" + path, encode(form), work).then(parse);

/** @type {(path: string, file: File, query: Record<string, string | boolean>, work: Work) => Promise<string>} */
export async function upload(path, file, query, work) {
  if (relayed && file.size > (await connect()).bytes_left) throw new Error("Your invitation has no room left for it. Ask the hospital for a new one.");
  const type = file.type === "application/x-tar" ? file.type : "";
  return send("POST", `/api/${path}?${new URLSearchParams({ name: file.name, type, ...query })}`, file, work).then(parse);
}

/**
 * Returns a record's verified contents.
 * @type {(id: string, work: Work) => Promise<Blob>}
 */
export const read = async (id, work) => send("GET", await post(`records/${id}/download`, {}, work), undefined, work);
