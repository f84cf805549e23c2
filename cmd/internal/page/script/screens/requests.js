// Who asks to read the owner's records, and answering them.
import { nameOf } from "../names.js";
import { hrefOf } from "../ui/address.js";
import { button, notify } from "../ui/controls.js";
import { empty, h, heading, theirs } from "../ui/dom.js";
import { paged } from "../ui/paging.js";
import { moment, titleOf } from "../ui/words.js";
import { whoStillReads } from "./endings.js";
import { questionCard } from "./question.js";
import { share } from "./share.js";

/** @import { Screen } from "../page.js" */
/** @import { ClientRecord, ClientRequest } from "../types.js" */
/** @import { Visit } from "../visit.js" */

/** @type {(visit: Visit) => {record: ClientRecord, request: ClientRequest}[]} */
export const waitingRequests = (visit) =>
  visit.living().flatMap((record) => record.requests.map((request) => ({ record, request })));

/** @type {(visit: Visit, record: ClientRecord, request: ClientRequest) => HTMLElement} */
export function requestCard(visit, record, { provider, time, purpose, from }) {
  const { id } = record;
  const key = `${id} ${provider}`;
  async function deny() {
    await visit.call("POST /api/records/{id}/deny", { provider }, { id });
    notify(`You said no to this request. ${await whoStillReads(visit, provider, [record])}`);
  }
  return h(
    "article.card.stack",
    h(
      "div.tight",
      h(
        "p",
        visit.names.who(provider),
        " asks to read ",
        h("a", { href: hrefOf({ id }), "data-key": `open ${key}` }, theirs(titleOf(record))),
      ),
      from && nameOf(from) !== provider && h("p.small", "Sent by ", visit.names.who(nameOf(from))),
      h(
        "div.row",
        from ? h("span.tag.good", "Identity verified") : h("span.tag.bad", "Identity not verified"),
        h("span.soft.small", moment(time)),
      ),
    ),
    from
      ? h("blockquote", theirs(purpose))
      : h("p.note", "We could not confirm who sent this, so it cannot be approved here."),
    h(
      "div.row",
      from && button("button.primary", "Approve…", () => share(visit, [record], provider), `approve ${key}`),
      button("button", "Deny", deny, `deny ${key}`),
    ),
  );
}

/** @type {(visit: Visit) => Screen} */
export function requestsScreen(visit) {
  return {
    title: "Requests",
    top: heading("Requests", "Asking gives nobody access. Sharing shows who has it already."),
    draw() {
      if (visit.version === 0) return undefined;
      const [asked, turning] = paged(waitingRequests(visit));
      const loading = !visit.complete && h("p.soft.small", "Still loading…");
      const { questions } = visit.mailboxes;
      if (asked.length + questions.length === 0)
        return (
          loading ||
          empty("Nobody is waiting", "When a hospital or insurer asks for a record, you will see who and why here.")
        );
      return [
        loading,
        questions.map((question) => questionCard(visit, question)),
        asked.map(({ record, request }) => requestCard(visit, record, request)),
        turning,
      ];
    },
  };
}
