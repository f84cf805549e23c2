// The hospitals that a person is connected with, and a one-use address for a sender who is not.
import { ask, button, copy, notify } from "../ui/controls.js";
import { empty, fill, h, heading, qrCode, section, theirs } from "../ui/dom.js";
import { count, day } from "../ui/words.js";

/** @import { Child, Screen } from "../page.js" */
/** @import { Contact } from "../types.js" */
/** @import { Visit } from "../visit.js" */

/** @type {(visit: Visit, contact: Contact) => void} */
function disconnect(visit, { provider, number }) {
  const body = [
    h(
      "p",
      visit.names.who(provider),
      " will no longer be able to deliver results or to ask you for records. Anything that still comes is set apart.",
    ),
    h(
      "p.note",
      "What they have sent stays yours. What you have shared with them stays shared, until you stop that too.",
    ),
  ];
  ask("Disconnect?", body, h("button.danger", "Disconnect"), async () => {
    await visit.call("POST /api/contacts/end", { provider, number });
    notify("Disconnected. To connect again, ask them for a new link.");
  });
}

/** @type {(visit: Visit, contact: Contact) => HTMLElement} */
function row(visit, contact) {
  const { provider, name, number, state, since = "", ended } = contact;
  const sent = visit.living().filter((record) => record.contact === provider).length;
  const connected = state === "connected";
  return h(
    "li.split",
    h(
      "div.tight",
      h("p", visit.names.who(provider)),
      h("p.soft.small", "They know you as ", theirs(name), ", number ", theirs(number), "."),
      h(
        "div.row",
        connected
          ? h("span.tag.good", `Connected since ${day(since)}`)
          : h("span.tag", `Ended on ${day(ended ?? since)}`),
        visit.complete && h("span.soft.small", `${count(sent, "record")} from them`),
      ),
    ),
    connected && button("button.danger", "Disconnect…", () => disconnect(visit, contact), `end ${provider} ${number}`),
  );
}

/** @type {(visit: Visit) => HTMLElement} */
function oneUse(visit) {
  const shown = h("div.stack", { "aria-live": "polite" });
  async function make() {
    const { address, qr } = await visit.call("POST /api/address", {});
    const written = h(
      "div.tight",
      h("p", h("code", address)),
      h(
        "div.row",
        button("button", "Copy the address", () => copy(address)),
      ),
    );
    fill(
      shown,
      h("h3", "Show this to the sender, and to nobody else"),
      h("div.split.address", qrCode(qr, "The address as a QR code"), written),
    );
  }
  return section(
    "One file from someone else",
    h(
      "p",
      "An address lets its holder add one file to your records. It does not let them read, share or erase anything.",
    ),
    h("div.row", button("button", "Make an address", make)),
    shown,
  );
}

/** @type {(visit: Visit) => Child} */
function drawContacts(visit) {
  const all = visit.mailboxes.contacts.toReversed();
  const contacts = [
    ...all.filter(({ state }) => state === "connected"),
    ...all.filter(({ state }) => state !== "connected"),
  ];
  if (contacts.length === 0) return empty("None yet", "Ask your hospital for its link, and open it or scan its code.");
  return h(
    "ul.list.card",
    contacts.map((contact) => row(visit, contact)),
  );
}

/** @type {(visit: Visit) => Screen} */
export function hospitalsScreen(visit) {
  const addresses = oneUse(visit);
  return {
    title: "Hospitals",
    top: heading("Hospitals", "Those that you are connected with can send you records, and ask for others."),
    draw() {
      if (visit.version === 0) return undefined;
      return [
        drawContacts(visit),
        h("div.row", h("a.button", { href: "#/connect", "data-key": "connect" }, "I have a link")),
        addresses,
      ];
    },
  };
}
