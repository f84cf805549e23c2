// A hospital's offer, from when its link is opened until it is accepted or set aside. docs/spec.md has the format.
import { failureOf } from "../line/failure.js";
import { RelayedLine } from "../line/relayed.js";
import { random } from "./bytes.js";

/** @import { Steps } from "./steps.js" */

const OFFER = "maskledger.offer";
const BASE32 = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567";

/** @returns {{link: string, invitation: string} | undefined} */
export function waitingOffer() {
  const [link, invitation] = (localStorage.getItem(OFFER) ?? "").split(" ");
  return link && invitation ? { link, invitation } : undefined;
}

/**
 * Its invitation is made up and kept now, since the relay honours only the first that it is shown.
 * @type {(link: string) => void}
 */
export function keepOffer(link) {
  if (waitingOffer()?.link === link) return;
  const invitation = [...random(26)].map((byte) => BASE32[byte % 32]).join("");
  localStorage.setItem(OFFER, `${link} ${invitation}`);
}

export const dropOffer = () => localStorage.removeItem(OFFER);

/**
 * Resolves to the invitation that the waiting offer has earned, or to none after it has said why.
 * @type {(steps: Steps) => Promise<string>}
 */
export async function redeemOffer(steps) {
  const offer = waitingOffer();
  if (!offer) return "";
  const line = new RelayedLine({ invitation: offer.invitation, roots: "", shelf: "" });
  try {
    await steps.wait("Checking your link…", () => line.redeem(offer.link));
    return offer.invitation;
  } catch (thrown) {
    await steps.tell("This link cannot invite you", failureOf(thrown).message);
    return "";
  } finally {
    line.close();
  }
}
