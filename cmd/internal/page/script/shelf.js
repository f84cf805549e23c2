// Keeps the SDK's sealed notes, such as its index, in the browser's storage. They are a cache, so every failure is passed over.

const STORE = "notes";

/** @returns {Promise<IDBDatabase>} */
function open() {
  const request = indexedDB.open("maskledger-cache", 1);
  request.onupgradeneeded = () => request.result.createObjectStore(STORE);
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

/**
 * Resolves once the transaction has committed, or to undefined if it could not.
 * @param {IDBTransactionMode} mode
 * @param {(store: IDBObjectStore) => IDBRequest} ask
 * @returns {Promise<unknown>}
 */
async function transact(mode, ask) {
  /** @type {IDBDatabase | undefined} */
  let database;
  try {
    database = await open();
    const transaction = database.transaction(STORE, mode);
    const request = ask(transaction.objectStore(STORE));
    return await new Promise((resolve) => {
      transaction.oncomplete = () => resolve(request.result);
      transaction.onabort = () => resolve(undefined);
    });
  } catch {
    return undefined;
  } finally {
    database?.close();
  }
}

export const shelf = {
  /**
   * @param {string} name
   * @returns {Promise<Uint8Array | null>}
   */
  async load(name) {
    const note = await transact("readonly", (store) => store.get(name));
    return note instanceof Uint8Array ? note : null;
  },

  /**
   * @param {string} name
   * @param {Uint8Array | null} note
   * @returns {Promise<void>}
   */
  async save(name, note) {
    await transact("readwrite", (store) => (note ? store.put(note, name) : store.delete(name)));
  },

  /** @returns {Promise<void>} */
  async clear() {
    await transact("readwrite", (store) => store.clear());
  },
};
