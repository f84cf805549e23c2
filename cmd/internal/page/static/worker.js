// Runs the page's handlers, as WebAssembly. The key is used only here, and only ciphertext leaves.
import { shelf } from "./shelf.js";
import "./wasm_exec.js";

globalThis.shelf = shelf;

/**
 * The handlers' way to the relay.
 * @type {(method: string, url: string, authorisation: string, body: Blob | null, done: (status: number, body?: Blob) => void) => AbortController}
 */
globalThis.request = (method, url, authorisation, body, done) => {
  const controller = new AbortController();
  fetch(url, { method, body, headers: { Authorization: authorisation }, signal: controller.signal, redirect: "error", credentials: "omit" })
    .then(async (response) => [response.status, await response.blob()])
    .then((answer) => done(...answer), () => done(0));
  return controller;
};

const go = new Go();
const started = WebAssembly.instantiateStreaming(fetch("/static/worker.wasm"), go.importObject).then(({ instance }) => {
  go.run(instance).then(() => postMessage({ stopped: true }));
});

addEventListener("message", ({ data }) => started.then(
  () => serve(data, (share) => postMessage({ id: data.id, share }), (status, length, body) => postMessage({ id: data.id, status: length && length != body.size ? 0 : status, body })),
  () => postMessage({ stopped: true })));
