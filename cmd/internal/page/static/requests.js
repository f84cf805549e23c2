// Who asks to read the owner's records, and answering them.
import { post } from "./api.js";
import { button, empty, h, heading, notify, theirs } from "./dom.js";
import { Pager } from "./lists.js";
import { approve } from "./share.js";
import { living, store } from "./store.js";
import { moment, title, who } from "./words.js";

/** @typedef {{provider: string, time: string, purpose: string, from?: object}} Request */
/** @typedef {import("./record.js").OwnRecord} OwnRecord */

export function countRequests() {
  const waiting = living().reduce((sum, record) => sum + record.requests.length, 0);
  Object.assign(document.getElementById("asking"), { hidden: waiting === 0, textContent: waiting });
}

/** @type {(record: OwnRecord, request: Request) => HTMLElement} */
export function requestCard(record, { provider, time, purpose, from }) {
  const key = `${record.id} ${provider}`;
  const recipient = [h("p", who(provider), " will be able to read it."), h("input", { type: "hidden", name: "provider", value: provider })];
  return h("article.card.stack",
    h("div.tight", h("p", who(provider), " asks to read ", h("a", { href: `#/records/${record.id}`, "data-key": `open ${key}` }, title(record))),
      h("div.row", from ? h("span.tag.good", "Identity verified") : h("span.tag.bad", "Identity not verified"), h("span.soft.small", moment(time)))),
    from ? h("blockquote", theirs(purpose)) : h("p.note", "We could not confirm who sent this, so it cannot be approved here."),
    h("div.row", from && button("button.primary", "Approve…", `approve ${key}`, () => approve([record], recipient)),
      button("button", "Deny", `deny ${key}`, async () => {
        await post(`records/${record.id}/deny`, { provider });
        notify("You said no. Nothing was shared.");
      })));
}

/** @type {() => import("./app.js").Page<never>} */
export function requestsPage() {
  const pager = new Pager();
  return {
    title: "Requests",
    top: heading("Requests", "Nothing is shared unless you approve it."),
    draw() {
      const [asked, controls] = pager.cut(living().flatMap((record) => record.requests.map((request) => [record, request])));
      const loading = !store.complete && h("p.soft.small", "Still loading…");
      if (asked.length === 0) return loading || empty("Nobody is waiting", "When a hospital or insurer asks for a record, you will see who and why here.");
      return [loading, asked.map((pair) => requestCard(...pair)), controls];
    },
  };
}
