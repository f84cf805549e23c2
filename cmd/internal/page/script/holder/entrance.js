// The way in for someone who was given a link. They have no key and no invitation, and this tab alone keeps the link.
import { checkRoots } from "../entrance/roots.js";
import { failureOf } from "../line/failure.js";
import { RelayedLine } from "../line/relayed.js";
import { here } from "../ui/address.js";
import { h } from "../ui/dom.js";
import { Visit } from "../visit.js";

/** @import { Steps } from "../entrance/steps.js" */

const KEPT = "maskledger.ticket";

/** Takes a ticket out of the address, since it is a secret. */
export function isHolder() {
  if (location.hash.startsWith("#ticket=")) {
    sessionStorage.setItem(KEPT, location.hash.slice(1));
    history.replaceState(null, "", "#/held");
  }
  return here().screen === "held" && sessionStorage.getItem(KEPT) !== null;
}

/** @type {(steps: Steps) => Promise<Visit>} */
export async function enterAsHolder(steps) {
  const fields = new URLSearchParams(sessionStorage.getItem(KEPT) ?? "");
  const ticket = /^[\w-]*/.exec(fields.get("ticket") ?? "")?.[0] ?? ""; // a mail may add a full stop or a bracket
  const roots = /^(\w{4}-){7}\w{4}/.exec(fields.get("roots") ?? "")?.[0] ?? "";
  const line = new RelayedLine({ invitation: "", ticket, roots, shelf: "maskledger-cache-holder" });
  steps.ifAbandoned(() => line.close());
  try {
    if (fields.has("roots") && !roots)
      throw new Error("Part of it is missing. Copy all of it, or scan its code again.");
    const { names } = await checkRoots(steps, line, roots);
    const visit = new Visit(line, { name: "", hasKey: false });
    visit.names.organisations = new Map(Object.entries(names));
    visit.held = { ticket, reason: "" };
    return visit;
  } catch (thrown) {
    return steps.ask("This link does not open", failureOf(thrown).message, () =>
      h("p", h("a", { href: "/" }, "Go to your own records")),
    );
  }
}
