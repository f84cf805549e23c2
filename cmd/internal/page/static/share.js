// Sharing records: with whom, for how long, and what that means.
import { get, post } from "./api.js";
import { ask, field, h, notify, theirs } from "./dom.js";
import { COPIES, RENEWER, count, howLong, nameOf, terms, title, who } from "./words.js";

/** @typedef {import("./record.js").OwnRecord} OwnRecord */

const AT_ONCE = 512;

/** @type {(records: OwnRecord[], form: {provider: string, until?: string, label?: string}, kind: string) => Promise<void>} */
async function grant(records, form, kind) {
  const granted = [];
  try {
    for (let at = 0; at < records.length; at += AT_ONCE) {
      const some = records.slice(at, at + AT_ONCE);
      granted.push(...(await post("grant", { ...form, kind, records: some.map((record) => record.id), folders: Object.fromEntries(some.map((record) => [record.id, record.folder])) })));
    }
  } catch (error) {
    if (error.code !== "no-standing") throw new Error(`${error.message} Check who can read ${records.length > 1 ? "them" : "it"} now.${kind === "standing" ? "" : " The key may have reached them all the same."}`);
    return ask("Give them the key itself?",
      [h("p", "The usual, safer way of sharing is not possible with ", who(form.provider), "."), h("p.soft.small", error.message),
        h("p.note", `With the key itself they could go on reading after you stop sharing, and you would see only the readings that they report. A date is kept only while ${RENEWER} is running.`)],
      h("button.danger", "Give them the key"), () => grant(records.slice(granted.length), form, "direct"));
  }
  notify(records.length === 1 ? `Approved. They can read it ${howLong(granted[0])}. ${terms(granted[0])}` : `Shared ${count(granted.length, "record")}. The list says until when.`);
}

/**
 * The recipient names the provider, in a control called "provider".
 * @type {(records: OwnRecord[], recipient: import("./dom.js").Child) => Promise<void>}
 */
export async function approve(records, recipient) {
  const stewards = (await get("keepers")).needed > 0;
  const date = h("input", { type: "date", name: "until", min: new Date().toLocaleDateString("sv"), required: true, disabled: true });
  const dated = h("div.tight", { hidden: true }, field("Last day", date));
  const meaning = h("p.soft.small", { hidden: true }, stewards ? "They can get the key until then, even while this page is closed."
    : `Their access is renewed, and ended on time, only while ${RENEWER} is running. Otherwise it lasts until the locks are next changed.`);
  const choice = (label, value) => h("label.choice", h("input", { type: "radio", name: "length", value, checked: value === "", change: () => {
    dated.hidden = date.disabled = value !== "date";
    meaning.hidden = value === "";
  } }), label);
  ask(["Share ", records.length === 1 ? title(records[0]) : count(records.length, "record"), "?"],
    [recipient, h("fieldset", h("legend", "For how long?"), choice("Until the locks are next changed", ""), choice("For 30 days", "30d"), choice("Until a date that I choose", "date"), dated, meaning),
      field("A label for them, such as your name (optional)", h("input", { name: "label", maxlength: 50, autocomplete: "off" })),
      h("p.note", !stewards && "They get the key itself, which a dishonest organisation could keep using. ", COPIES)],
    h("button.primary", "Approve"), ({ provider, length, until = length, label }) => grant(records, { provider, until, label }, stewards ? "standing" : "strongest"));
}

/** @type {(records: OwnRecord[]) => Promise<void>} */
export async function share(records) {
  const providers = [...(await get("providers")).map(nameOf), ...(await get("teams")).map((team) => team.name)];
  if (providers.length === 0) throw new Error("No hospital or insurer has signed up to receive records yet.");
  await approve(records, field("Share with", h("select", { name: "provider", required: true },
    h("option", { value: "" }, "Choose…"), providers.map((name) => h("option", { value: name }, theirs(name).textContent)))));
}
