// Wraps a key under a passkey or a passphrase. docs/spec.md has the format.
import { bytesOf, fromBase64, random, toBase64 } from "./bytes.js";
import { SALT, usePasskey } from "./passkey.js";

/** @import { Vault } from "../page.js" */
/** @import { Passkey } from "./passkey.js" */

const ROUNDS = 600000;

/** @type {(vault: Omit<Vault, "wrapped">, lock: Passkey | string) => Promise<CryptoKey>} */
async function wrappingKey({ rounds, salt }, lock) {
  const isPassphrase = typeof lock === "string";
  const how = isPassphrase
    ? { name: "PBKDF2", iterations: rounds }
    : { name: "HKDF", info: bytesOf("maskledger/v1/vault") };
  const secret = isPassphrase ? bytesOf(lock.normalize("NFKC")) : lock.secret;
  const material = await crypto.subtle.importKey("raw", secret, how.name, false, ["deriveKey"]);
  const derivation = { ...how, hash: "SHA-256", salt: fromBase64(salt) };
  return crypto.subtle.deriveKey(derivation, material, { name: "AES-GCM", length: 256 }, false, ["encrypt", "decrypt"]);
}

/** @type {(key: string, lock: Passkey | string) => Promise<Vault>} */
export async function wrap(key, lock) {
  const nonce = random(12);
  /** @type {Omit<Vault, "wrapped">} */
  const vault =
    typeof lock === "string"
      ? { version: 1, lock: "passphrase", rounds: ROUNDS, salt: toBase64(random(32)), nonce: toBase64(nonce) }
      : { version: 1, lock: "passkey", credential: lock.credential, salt: SALT, nonce: toBase64(nonce) };
  const wrapped = await crypto.subtle.encrypt(
    { name: "AES-GCM", iv: nonce },
    await wrappingKey(vault, lock),
    bytesOf(key),
  );
  return { ...vault, wrapped: toBase64(wrapped) };
}

/**
 * Also gives the passkey, if it is one that can bring the key back by itself.
 * @type {(vault: Vault, passphrase: string) => Promise<{key: string, passkey?: Passkey}>}
 */
export async function unwrap(vault, passphrase) {
  const passkey = vault.lock === "passkey" ? await usePasskey(vault.salt, vault.credential) : undefined;
  try {
    const wrapping = await wrappingKey(vault, passkey ?? passphrase);
    const key = await crypto.subtle.decrypt(
      { name: "AES-GCM", iv: fromBase64(vault.nonce) },
      wrapping,
      fromBase64(vault.wrapped),
    );
    return { key: new TextDecoder().decode(key), passkey: vault.salt === SALT ? passkey : undefined };
  } catch {
    throw new Error(`That ${vault.lock} does not open this key. If it is lost, use the recovery sheet.`);
  }
}
