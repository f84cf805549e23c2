// Where the relay sends word of a request for the key, or of an emergency card's use.
import { ask, button } from "../ui/controls.js";
import { field, h, section, theirs } from "../ui/dom.js";

/** @import { Child } from "../page.js" */
/** @import { Visit } from "../visit.js" */

const WHAT = "when someone asks for your key or uses an emergency card";

/** @type {(visit: Visit) => void} */
function askForAddress({ tickets }) {
  const body = [
    field("Mail address", h("input", { name: "address", type: "email", required: true, autocomplete: "email" })),
    h(
      "p.note",
      "This site then knows which cards and recoveries go with your address, and it could fail to write. The mail names nothing but the site.",
    ),
  ];
  ask("Be told by mail", body, h("button.primary", "Send me a code"), (values) =>
    tickets.setMail({ address: values.text("address") }),
  );
}

/** @type {(visit: Visit) => void} */
function askForCode({ tickets }) {
  const code = field(
    "The code from the mail",
    h("input", { name: "code", required: true, autocomplete: "one-time-code" }),
  );
  ask("Confirm your address", code, h("button.primary", "Confirm"), (values) =>
    tickets.setMail({ code: values.text("code") }),
  );
}

/** @type {(visit: Visit) => Child} */
function stateOf(visit) {
  const { mail } = visit.tickets;
  if (!visit.who.sendsMail)
    return h("p.note", `Nobody will be told ${WHAT}, since no mail is sent from here. You see it only on this page.`);
  if (!mail || mail.unwatched > 0)
    return h("p.soft", "Whether this site will write to you cannot be checked just now.");
  const change = button("button", mail.address ? "Change the address…" : "Give a mail address…", () =>
    askForAddress(visit),
  );
  if (mail.confirmed) {
    const stop = button("button", "Forget my address", () =>
      visit.tickets.setMail({ forget: true }).then(() => visit.version++),
    );
    return [h("p", "This site writes to ", theirs(mail.address), ` ${WHAT}.`), h("div.row", change, stop)];
  }
  return [
    h(
      "p.note",
      `Nobody will be told ${WHAT}, until you `,
      mail.address ? ["type the code that went to ", theirs(mail.address), "."] : "give an address.",
    ),
    h("div.row", mail.address && button("button.primary", "Type the code…", () => askForCode(visit)), change),
  ];
}

/** @type {(visit: Visit) => Child} */
export function mailOf(visit) {
  const isOfUse = visit.tickets.mail?.address || visit.tickets.all.some(({ kind }) => kind !== "link");
  return !!isOfUse && section("Being told", stateOf(visit));
}
