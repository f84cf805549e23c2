// A passkey as a source of secrets, through WebAuthn's PRF.
import { bytesOf, fromBase64, random, toBase64 } from "./bytes.js";

/** @typedef {{credential: string, secret: Uint8Array<ArrayBuffer>, invitation: string}} Passkey */

/** It is the same for everyone, so that a browser which has lost its storage can still ask for the same secret. */
export const SALT = toBase64(bytesOf("maskledger/v1/passkey"));

/**
 * Some password managers give a plain array where the standard has a buffer.
 * @type {(credential: PublicKeyCredential) => Uint8Array<ArrayBuffer> | undefined}
 */
function secretOf(credential) {
  const first = /** @type {ArrayBuffer | ArrayLike<number> | undefined} */ (
    credential.getClientExtensionResults().prf?.results?.first
  );
  const secret = first instanceof ArrayBuffer ? new Uint8Array(first) : Uint8Array.from(first ?? []);
  return secret.length >= 32 ? secret : undefined;
}

/** @type {(asked: Promise<Credential | null> | undefined) => Promise<PublicKeyCredential | undefined>} */
async function answerTo(asked) {
  return /** @type {PublicKeyCredential | null | undefined} */ (await asked?.catch(() => null)) ?? undefined;
}

/**
 * With no credential, the person picks any passkey of this site.
 * @type {(salt: string, credential?: string) => Promise<Passkey>}
 */
export async function usePasskey(salt, credential) {
  /** @type {PublicKeyCredentialRequestOptions} */
  const publicKey = {
    challenge: random(32),
    allowCredentials: credential ? [{ type: "public-key", id: fromBase64(credential) }] : [],
    userVerification: "required",
    extensions: { prf: { eval: { first: fromBase64(salt) } } },
  };
  const assertion = await answerTo(navigator.credentials?.get({ publicKey }));
  const secret = assertion && secretOf(assertion);
  if (!secret) throw new Error("The passkey did not answer, or cannot lock a key. Try again, or take another way.");
  const { userHandle } = /** @type {AuthenticatorAssertionResponse} */ (assertion.response);
  const [invitation = ""] = new TextDecoder().decode(userHandle ?? undefined).split("/");
  return { credential: toBase64(assertion.rawId), secret, invitation };
}

/**
 * Its user handle holds the invitation. The rest is random, or a second passkey would replace the first.
 * @type {(name: string, invitation: string) => Promise<Passkey>}
 */
export async function makePasskey(name, invitation) {
  /** @type {PublicKeyCredentialCreationOptions} */
  const publicKey = {
    rp: { name: "maskledger" },
    user: { id: bytesOf(`${invitation}/${toBase64(random(12))}`), name, displayName: name },
    challenge: random(32),
    pubKeyCredParams: [-7, -257].map((alg) => ({ type: "public-key", alg })),
    authenticatorSelection: { residentKey: "required", userVerification: "required" },
    extensions: { prf: { eval: { first: fromBase64(SALT) } } },
  };
  const made = await answerTo(navigator.credentials?.create({ publicKey }));
  if (!made) throw new Error("No passkey was made. Try again, or use a passphrase.");
  const [credential, secret] = [toBase64(made.rawId), secretOf(made)];
  // Some give the secret only when the passkey is used, and do not say so when it is made.
  return secret ? { credential, secret, invitation } : usePasskey(SALT, credential);
}

/**
 * The seed of the record that keeps a spare of the person's key.
 * @type {(passkey: Passkey) => Promise<string>}
 */
export async function spareSeedOf({ secret }) {
  const material = await crypto.subtle.importKey("raw", secret, "HKDF", false, ["deriveBits"]);
  const how = { name: "HKDF", hash: "SHA-256", salt: fromBase64(SALT), info: bytesOf("maskledger/v1/spare") };
  return toBase64(await crypto.subtle.deriveBits(how, material, 256));
}
