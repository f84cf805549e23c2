// Keeps the SDK's sealed notes, such as its index, in the browser's storage. They are a cache, so every failure is passed over.

const STORE = "notes";

export class Shelf {
  #name;

  /** @param {string} name that of its database */
  constructor(name) {
    this.#name = name;
  }

  /** @type {(name: string) => Promise<Uint8Array | null>} */
  async load(name) {
    const note = await this.#transact("readonly", (store) => store.get(name));
    return note instanceof Uint8Array ? note : null;
  }

  /** @type {(name: string, note: Uint8Array | null) => Promise<void>} */
  async save(name, note) {
    await this.#transact("readwrite", (store) => (note ? store.put(note, name) : store.delete(name)));
  }

  remove() {
    indexedDB.deleteDatabase(this.#name);
  }

  /** @returns {Promise<IDBDatabase>} */
  #open() {
    const request = indexedDB.open(this.#name, 1);
    request.onupgradeneeded = () => request.result.createObjectStore(STORE);
    return new Promise((resolve, reject) => {
      request.onsuccess = () => resolve(request.result);
      request.onerror = () => reject(request.error);
    });
  }

  /**
   * Resolves once the transaction has committed, or to undefined if it could not.
   * @type {(mode: IDBTransactionMode, ask: (store: IDBObjectStore) => IDBRequest) => Promise<unknown>}
   */
  async #transact(mode, ask) {
    /** @type {IDBDatabase | undefined} */
    let database;
    try {
      database = await this.#open();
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
}
