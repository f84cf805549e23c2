// The line to "maskledger serve", which holds the key.
import { accept, Failure } from "./failure.js";

/** @import { Answer, Line } from "../page.js" */

const stopped = () => new Failure("“maskledger serve” has stopped. Start it again, and open the new link.", "stopped");

/** @type {Line} */
export const localLine = {
  // XMLHttpRequest, because fetch reports no progress on an upload.
  async send({ method, path, body }, { signal, progress } = {}) {
    signal?.throwIfAborted();
    const request = new XMLHttpRequest();
    const abort = () => request.abort();
    /** @type {Promise<Answer>} */
    const answered = new Promise((resolve) => {
      request.onloadend = () => resolve({ status: request.status, body: request.response });
    });
    request.open(method, path);
    request.responseType = "blob";
    (body instanceof File ? request.upload : request).onprogress = (event) => {
      if (event.total > 0) progress?.(event.loaded / event.total);
    };
    signal?.addEventListener("abort", abort);
    request.send(body);
    const answer = await answered;
    signal?.removeEventListener("abort", abort);
    signal?.throwIfAborted();
    return accept(answer, stopped);
  },

  close() {},
};
