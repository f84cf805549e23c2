// Keeps the key in this browser, wrapped under a passkey or a passphrase. docs/spec.md has the format.

/** @typedef {{version: 1, lock: "passkey" | "passphrase", credential?: string, rounds?: number, salt: string, nonce: string, wrapped: string}} Vault */

const NAME = "maskledger.vault";
const ROUNDS = 600000;
const random = (length) => crypto.getRandomValues(new Uint8Array(length));
const bytesOf = (text) => new TextEncoder().encode(text);
const toBase64 = (bytes) => btoa(String.fromCharCode(...new Uint8Array(bytes)));
const fromBase64 = (text) => Uint8Array.from(atob(text), (c) => c.charCodeAt(0));

/** @type {() => Vault | null} */
export function stored() {
  try {
    return JSON.parse(localStorage.getItem(NAME));
  } catch {
    return { lock: "passphrase" }; // it fails to open, which leads to the recovery sheet
  }
}

/** @type {(vault: Vault) => void} */
export const keep = (vault) => localStorage.setItem(NAME, JSON.stringify(vault));

export const forget = () => localStorage.removeItem(NAME);

const NO_PASSKEY = "This device has no passkey that can lock a key, or you cancelled. Try again, or use a passphrase.";

/** @type {(vault: Vault) => Promise<ArrayBuffer>} */
async function passkeySecret({ credential, salt }) {
  const assertion = await navigator.credentials.get({ publicKey: {
    challenge: random(32), allowCredentials: [{ type: "public-key", id: fromBase64(credential) }], userVerification: "required",
    extensions: { prf: { eval: { first: fromBase64(salt) } } },
  } }).catch(() => null);
  const secret = assertion?.getClientExtensionResults().prf?.results?.first;
  if (!secret) throw new Error("The passkey did not answer. Try again, or use your recovery sheet.");
  return secret;
}

/** @type {(vault: Vault, secret: BufferSource) => Promise<CryptoKey>} */
async function wrappingKey({ lock, rounds, salt }, secret) {
  const how = lock === "passkey" ? { name: "HKDF", info: bytesOf("maskledger/v1/vault") } : { name: "PBKDF2", iterations: rounds };
  const material = await crypto.subtle.importKey("raw", secret, how.name, false, ["deriveKey"]);
  return crypto.subtle.deriveKey({ ...how, hash: "SHA-256", salt: fromBase64(salt) }, material, { name: "AES-GCM", length: 256 }, false, ["encrypt", "decrypt"]);
}

/** @type {(vault: Vault, passphrase?: string) => Promise<BufferSource>} */
const secretOf = async (vault, passphrase) => (vault.lock === "passkey" ? passkeySecret(vault) : bytesOf(passphrase.normalize("NFKC")));

/**
 * Without a passphrase, it makes a passkey.
 * @type {(key: string, passphrase?: string) => Promise<Vault>}
 */
export async function wrap(key, passphrase) {
  const vault = { version: 1, lock: passphrase ? "passphrase" : "passkey", salt: toBase64(random(32)), nonce: toBase64(random(12)) };
  let secret;
  if (passphrase) vault.rounds = ROUNDS;
  else {
    const made = await navigator.credentials?.create({ publicKey: {
      rp: { name: "maskledger" }, user: { id: random(16), name: "My health records", displayName: "My health records" }, challenge: random(32),
      pubKeyCredParams: [-7, -257].map((alg) => ({ type: "public-key", alg })), authenticatorSelection: { residentKey: "preferred", userVerification: "required" },
      extensions: { prf: { eval: { first: fromBase64(vault.salt) } } },
    } }).catch(() => null);
    const prf = made?.getClientExtensionResults().prf;
    if (!prf?.enabled) throw new Error(NO_PASSKEY);
    [vault.credential, secret] = [toBase64(made.rawId), prf.results?.first];
  }
  const wrapping = await wrappingKey(vault, secret ?? (await secretOf(vault, passphrase)));
  return { ...vault, wrapped: toBase64(await crypto.subtle.encrypt({ name: "AES-GCM", iv: fromBase64(vault.nonce) }, wrapping, bytesOf(key))) };
}

/** @type {(vault: Vault, passphrase?: string) => Promise<string>} */
export async function unwrap(vault, passphrase) {
  const secret = await secretOf(vault, passphrase);
  try {
    return new TextDecoder().decode(await crypto.subtle.decrypt({ name: "AES-GCM", iv: fromBase64(vault.nonce) }, await wrappingKey(vault, secret), fromBase64(vault.wrapped)));
  } catch {
    throw new Error(`That ${vault.lock} does not open your key. If it is lost, use your recovery sheet.`);
  }
}
