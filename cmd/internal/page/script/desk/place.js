// Whose patients a provider is looking at, and which one. A patient's number stays out of the browser's history.
import { h } from "../ui/dom.js";
import { day } from "../ui/words.js";

/** @import { Contact } from "../types.js" */

export const place = {
  get team() {
    return sessionStorage.getItem("maskledger.team") ?? "";
  },
  set team(team) {
    sessionStorage.setItem("maskledger.team", team);
    sessionStorage.removeItem("maskledger.patient");
  },
  get number() {
    return sessionStorage.getItem("maskledger.patient") ?? "";
  },
};

/** @type {(number: string) => void} */
export function openPatient(number) {
  sessionStorage.setItem("maskledger.patient", number);
  location.hash = "#/patient";
}

/** @type {(contact: Contact) => HTMLElement} */
export function stateTag({ state, until = "", since = "" }) {
  if (state === "connected") return h("span.tag.good", `Connected since ${day(since)}`);
  if (state === "offered") return h("span.tag.wait", `Not accepted yet. The link works until ${day(until)}`);
  return h("span.tag", state === "expired" ? "The link was not used in time" : "Ended");
}
