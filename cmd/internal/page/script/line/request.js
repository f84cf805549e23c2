// The handlers' way to the relay. A request that shows no progress for a while fails, and is not waited for.

/**
 * @typedef {object} Exchange
 * @property {Promise<number>} status
 * @property {() => Promise<ArrayBuffer | null>} next the answer's next piece
 * @property {() => void} abort
 */

const PATIENCE = 20000;
const PATIENCE_FOR_A_COMMIT = 45000;

/** @type {(method: string, url: string, authorisation: string, body: Blob | null, sent: (share: number) => void) => Exchange} */
export function request(method, url, authorisation, body, sent) {
  const controller = new AbortController();
  const patience = url.endsWith("/submit") ? PATIENCE_FOR_A_COMMIT : PATIENCE;
  let timer = 0;
  function wait() {
    clearTimeout(timer);
    timer = setTimeout(() => controller.abort(), patience);
  }
  /** @type {<T>(step: Promise<T>) => Promise<T>} */
  function watched(step) {
    wait();
    return step.finally(() => clearTimeout(timer));
  }

  const headers = { Authorization: authorisation };
  const response = watched(
    body && url.endsWith("/blobs")
      ? upload(url, authorisation, body, controller.signal, (share) => {
          wait();
          sent(share);
        })
      : fetch(url, { method, body, headers, signal: controller.signal, redirect: "error", credentials: "omit" }),
  );
  /** @type {ReadableStreamDefaultReader<Uint8Array> | undefined} */
  let reader;
  return {
    status: response.then(({ status }) => status),
    async next() {
      reader ??= (await response).body?.getReader();
      const piece = reader && (await watched(reader.read())).value;
      return piece ? piece.slice().buffer : null;
    },
    abort: () => controller.abort(),
  };
}

/**
 * XMLHttpRequest, because fetch reports no progress on an upload.
 * @type {(url: string, authorisation: string, body: Blob, signal: AbortSignal, sent: (share: number) => void) => Promise<Response>}
 */
function upload(url, authorisation, body, signal, sent) {
  return new Promise((resolve, reject) => {
    const exchange = new XMLHttpRequest();
    exchange.open("POST", url);
    exchange.setRequestHeader("Authorization", authorisation);
    exchange.upload.onprogress = (event) => sent(event.loaded / body.size);
    exchange.onloadend = () => {
      if (exchange.status === 0) reject(new Error("the connection failed"));
      else resolve(new Response(exchange.responseText || null, { status: exchange.status }));
    };
    signal.onabort = () => exchange.abort();
    exchange.send(body);
  });
}
