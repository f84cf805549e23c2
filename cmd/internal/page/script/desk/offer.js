// Making an offer, and the sheet that the patient takes along.
import { failureOf } from "../line/failure.js";
import { ask, button, copy } from "../ui/controls.js";
import { field, h, qrCode, theirs } from "../ui/dom.js";
import { dateOf, day } from "../ui/words.js";
import { place } from "./place.js";

/** @import { Contact, NewOfferForm, OfferLink } from "../types.js" */
/** @import { Visit } from "../visit.js" */

const RELAY = "maskledger.relay";

/** @type {(visit: Visit, offer: NewOfferForm) => Promise<OfferLink>} */
export const sendOffer = (visit, offer) =>
  visit.call("POST /api/patients/offer", { ...offer, team: place.team, url: localStorage.getItem(RELAY) ?? "" });

/** @type {(visit: Visit, known: Partial<Contact>, show: (made: OfferLink) => void) => void} */
export function makeOffer(visit, { number = "", name = "", born = "" }, show) {
  const text = { required: true, maxlength: 200, autocomplete: "off" };
  const relay = h("input", {
    type: "url",
    pattern: "https?://[^\\/#?]+/?",
    title: "Such as https://relay.example.org",
    value: localStorage.getItem(RELAY) ?? "",
  });
  const body = [
    field("Your number for the patient", h("input", { ...text, name: "number", value: number })),
    field("Their name", h("input", { ...text, name: "name", value: name })),
    field(
      "Their birth date",
      h("input", { ...text, name: "born", type: "date", max: dateOf(new Date()), value: born }),
    ),
    field("Your organisation's site for patients", relay),
    h("p.soft.small", "With no site, the link works only for someone who has a key and a way in already."),
  ];
  ask("Connect a patient", body, h("button.primary", "Make the link"), async (values) => {
    localStorage.setItem(RELAY, relay.value);
    const offer = { number: values.text("number"), name: values.text("name"), born: values.text("born") };
    try {
      show(await sendOffer(visit, offer));
    } catch (thrown) {
      const { code, message } = failureOf(thrown);
      if (code !== "already-exists") throw thrown;
      const warning = h(
        "p.note",
        "Replacing ends that. All that you send under this number then goes to whoever accepts the new link.",
      );
      ask("This number is in use", [h("p", theirs(message)), warning], h("button.danger", "Replace it"), async () =>
        show(await sendOffer(visit, { ...offer, replace: true })),
      );
    }
  });
}

/** @type {(visit: Visit, made: OfferLink) => HTMLElement} */
export function offerSheet(visit, { link, qr, contact: { provider, name, until = "" } }) {
  return h(
    "section.card.stack.sheet",
    h("h2", "For ", theirs(name), " alone"),
    h(
      "p",
      link.startsWith("http") ? "Scan this with your phone" : "Enter this where you keep your records",
      ", and type your birth date, to get your records from ",
      visit.names.who(provider),
      ".",
    ),
    h("div.split.address", qrCode(qr, "The link as a QR code"), h("div.tight", h("p", h("code", link)))),
    h(
      "p.soft.small",
      `It works once, until ${day(until)}. Whoever has it and knows your birth date could connect in your place.`,
    ),
    h(
      "div.row",
      button("button.primary", "Print", () => print()),
      button("button", "Copy the link", () => copy(link)),
    ),
  );
}
