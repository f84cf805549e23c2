// Carries the page's calls to its handlers where those run in this browser.

/** @typedef {{method: string, path: string, body?: Blob, link?: string, roots?: string}} Message */
/** @typedef {{status: number, body?: Blob}} Answer */

const policy = globalThis.trustedTypes?.createPolicy("worker", { createScriptURL: () => "/static/worker.js" });

export class Handlers {
  #worker = new Worker(policy?.createScriptURL("") ?? "/static/worker.js", { type: "module" });
  #waiting = new Map();
  #count = 0;
  stopped = false;

  constructor() {
    this.#worker.onerror = () => this.stop();
    this.#worker.onmessage = ({ data }) => {
      if (data.stopped) return this.stop();
      const { resolve, progress } = this.#waiting.get(data.id) ?? {};
      if ("share" in data) return progress?.(data.share);
      this.#waiting.delete(data.id);
      resolve?.(data);
    };
  }

  /** @type {(message: Message, progress?: (share: number) => void) => Promise<Answer>} */
  send(message, progress) {
    if (this.stopped) return Promise.resolve({ status: 0 });
    return new Promise((resolve) => {
      this.#waiting.set(++this.#count, { resolve, progress });
      this.#worker.postMessage({ ...message, id: this.#count });
    });
  }

  /** The only way to interrupt WebAssembly. */
  stop() {
    this.stopped = true;
    this.#worker.terminate();
    for (const { resolve } of this.#waiting.values()) resolve({ status: 0 });
    this.#waiting.clear();
  }
}
