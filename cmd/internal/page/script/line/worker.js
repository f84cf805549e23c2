// Runs the page's handlers, as WebAssembly. Only ciphertext leaves it for the network.
import "../wasm_exec.js";
import { request } from "./request.js";
import { Shelf } from "./shelf.js";

/** @import { FromWorker, Message, ToWorker } from "../page.js" */

/**
 * What Go's runtime and the handlers add to the worker's scope.
 * @typedef {object} GoScope
 * @property {new () => {importObject: WebAssembly.Imports, run(instance: WebAssembly.Instance): Promise<void>}} Go
 * @property {(message: Message, signal: AbortSignal, progress: (share: number) => void, reply: (status: number, length: string, body: Blob) => void) => void} serve
 */
const scope = /** @type {typeof globalThis & GoScope} */ (globalThis);

/** @type {(data: FromWorker) => void} */
const post = (data) => postMessage(data);

Object.assign(scope, {
  /** @type {(name: string) => Shelf} */
  shelfOf: (name) => new Shelf(name),
  /** @type {(method: string, url: string, authorisation: string, body: Blob | null) => import("./request.js").Exchange} */
  request: (method, url, authorisation, body) => request(method, url, authorisation, body, (sent) => post({ sent })),
});

const go = new scope.Go();
const started = WebAssembly.instantiateStreaming(fetch("/static/worker.wasm"), go.importObject).then(({ instance }) => {
  go.run(instance).then(() => post({ stopped: true }));
});
started.catch(() => post({ stopped: true }));

/** @type {Map<number, AbortController>} */
const running = new Map();

addEventListener("message", async (/** @type {MessageEvent<ToWorker>} */ { data }) => {
  const { id } = data;
  if ("cancel" in data) return running.get(id)?.abort();
  const controller = new AbortController();
  running.set(id, controller);
  await started;
  scope.serve(
    data.message,
    controller.signal,
    (share) => post({ id, share }),
    (status, length, body) => {
      running.delete(id);
      post({ id, answer: { status: length && Number(length) !== body.size ? 0 : status, body } });
    },
  );
});
