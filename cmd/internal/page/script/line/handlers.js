// One worker that runs the page's handlers.

/** @import { Answer, FromWorker, Message, ToWorker, Work } from "../page.js" */

const SCRIPT = "/static/line/worker.js";

/** @type {{location: Location, trustedTypes?: {createPolicy(name: string, rules: {createScriptURL(): string}): {createScriptURL(url: string): string}}}} */
const scope = globalThis;
const policy = scope.trustedTypes?.createPolicy("worker", { createScriptURL: () => SCRIPT });

export class Handlers {
  #worker = new Worker(policy?.createScriptURL(SCRIPT) ?? SCRIPT, { type: "module" });
  /** @type {Map<number, {resolve: (answer: Answer) => void, progress: Work["progress"], uploads: boolean}>} */
  #waiting = new Map();
  #count = 0;
  stopped = false;

  constructor() {
    this.#worker.onerror = () => this.stop();
    this.#worker.onmessage = (event) => this.#receive(event.data);
  }

  /** @param {FromWorker} data */
  #receive(data) {
    if ("stopped" in data) {
      this.stop();
    } else if ("sent" in data) {
      for (const call of this.#waiting.values()) if (call.uploads) call.progress?.(data.sent, "sending");
    } else if ("share" in data) {
      const call = this.#waiting.get(data.id);
      call?.progress?.(data.share, call.uploads ? "locking" : undefined);
    } else {
      this.#waiting.get(data.id)?.resolve(data.answer);
      this.#waiting.delete(data.id);
    }
  }

  /** @type {(message: Message, work?: Work) => Promise<Answer>} */
  async send(message, { signal, progress } = {}) {
    signal?.throwIfAborted();
    if (this.stopped) return { status: 0 };
    const id = ++this.#count;
    const cancel = () => this.#post({ id, cancel: true });
    signal?.addEventListener("abort", cancel);
    /** @type {Answer} */
    const answer = await new Promise((resolve) => {
      this.#waiting.set(id, { resolve, progress, uploads: message.body instanceof File });
      this.#post({ id, message });
    });
    signal?.removeEventListener("abort", cancel);
    return answer;
  }

  /** @param {ToWorker} data */
  #post(data) {
    this.#worker.postMessage(data);
  }

  stop() {
    this.stopped = true;
    this.#worker.terminate();
    for (const { resolve } of this.#waiting.values()) resolve({ status: 0 });
    this.#waiting.clear();
  }
}
