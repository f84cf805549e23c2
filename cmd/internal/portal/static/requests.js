// Who asks to read the owner's records, and answering them.
import { get, post } from "./api.js";
import { ask, button, empty, field, h, heading, notify, theirs } from "./dom.js";
import { COPIES, howLong, moment, terms, title, who } from "./words.js";

/** @typedef {{provider: string, time: string, purpose: string, from?: object}} Request */
/** @typedef {import("./record.js").OwnRecord} OwnRecord */

/** @type {(records: OwnRecord[]) => void} */
export function countRequests(records) {
  const waiting = records.reduce((sum, record) => sum + record.requests.length, 0);
  Object.assign(document.getElementById("asking"), { hidden: waiting === 0, textContent: waiting });
}

/** @type {(record: OwnRecord, form: {provider: string, until?: string}, kind: string) => Promise<void>} */
async function grant(record, { provider, until }, kind) {
  try {
    const [access] = await post(`records/${record.id}/grant`, { provider, until, kind });
    notify(`Approved. They can read it ${howLong(access)}. ${terms(access)}`);
  } catch (error) {
    if (error.code !== "no-standing") throw error;
    ask("Give them the key itself?",
      [h("p", "The usual, safer way of sharing is not possible with ", who(provider), "."), h("p.soft.small", error.message),
        h("p.note", "With the key itself they could go on reading after you stop sharing, and you would see only the readings that they report. A date is kept only while this portal is running.")],
      h("button.danger", "Give them the key"), () => grant(record, { provider, until }, "direct"));
  }
}

/**
 * The recipient names the provider, in a control called "provider".
 * @type {(record: OwnRecord, recipient: import("./dom.js").Child) => Promise<void>}
 */
export async function approve(record, recipient) {
  const stewards = (await get("keepers")).needed > 0;
  const date = h("input", { type: "date", name: "until", min: new Date().toLocaleDateString("sv"), required: true, disabled: true });
  const dated = h("div.tight", { hidden: true }, field("Last day", date), h("p.soft.small", stewards ? "They can get the key until the end of that day, even while this portal is closed."
    : "The portal renews their access, and ends it after that day, only while it is running. While it is closed, access lasts until the locks are next changed."));
  const choice = (label, value) => h("label.choice", h("input", {
    type: "radio", name: "length", value, checked: value === "once", change: () => (dated.hidden = date.disabled = value === "once"),
  }), label);
  ask(["Share ", title(record), "?"],
    [recipient, h("fieldset", h("legend", "For how long?"), choice("Once: it ends by itself when the locks are next changed", "once"), choice("Until a date that I choose", "date"), dated), h("p.note", COPIES)],
    h("button.primary", "Approve"), (form) => grant(record, form, stewards ? "standing" : "strongest"));
}

/** @type {(record: OwnRecord, request: Request) => HTMLElement} */
export function requestCard(record, { provider, time, purpose, from }) {
  const key = `${record.id} ${provider}`;
  const recipient = [h("p", who(provider), " will be able to read it."), h("input", { type: "hidden", name: "provider", value: provider })];
  return h("article.card.stack",
    h("div.tight", h("p", who(provider), " asks to read ", h("a", { href: `#/records/${record.id}`, "data-key": `open ${key}` }, title(record))),
      h("div.row", from ? h("span.tag.good", "Identity verified") : h("span.tag.bad", "Identity not verified"), h("span.soft.small", moment(time)))),
    from ? h("blockquote", theirs(purpose)) : h("p.note", "We could not confirm who sent this, so it cannot be approved here."),
    h("div.row", from && button("button.primary", "Approve…", `approve ${key}`, () => approve(record, recipient)),
      button("button", "Deny", `deny ${key}`, async () => {
        await post(`records/${record.id}/deny`, { provider });
        notify("You said no. Nothing was shared.");
      })));
}

/** @type {() => import("./app.js").Page<{records: OwnRecord[]}>} */
export const requestsPage = () => ({
  title: "Requests",
  top: heading("Requests", "Nothing is shared unless you approve it."),
  source: "records",
  draw({ records }) {
    countRequests(records);
    const cards = records.flatMap((record) => record.requests.map((request) => requestCard(record, request)));
    return cards.length ? cards : empty("Nobody is waiting", "When a hospital or insurer asks for a record, you will see who and why here.");
  },
});
