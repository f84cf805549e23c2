// Asking for someone's key with a recovery ticket, and fetching it once the wait is over.
import { save } from "../files/save.js";
import { waitOf } from "../tickets/words.js";
import { button, copy, redraw } from "../ui/controls.js";
import { h, heading, section } from "../ui/dom.js";
import { moment } from "../ui/words.js";

/** @import { Child, Held } from "../page.js" */
/** @import { HeldRecords } from "../types.js" */
/** @import { Visit } from "../visit.js" */

/** @type {(key: string) => Child} */
function drawKey(key) {
  return section(
    "This is their key",
    h("p", h("code", key)),
    h("p.note", "Whoever has it can read, share and erase all of their records."),
    h(
      "p",
      "On their device, open a link from their hospital, choose “I have a recovery sheet”, and give this key. The page then offers to replace it with one that is theirs alone.",
    ),
    h(
      "div.row",
      button("button.primary", "Save the key", () => save(new Blob([key]), "recovered.key")),
      button("button", "Copy it", () => copy(key)),
    ),
  );
}

/**
 * Returns what draws a recovery as it stands.
 * @type {(visit: Visit, held: Held) => (found: HeldRecords) => Child}
 */
export function recoveryOf(visit, held) {
  let key = "";

  /** @type {(found: HeldRecords) => Child} */
  function drawStage(found) {
    const { request, wait } = found.ticket;
    /** @type {(label: string, words: string) => Child} */
    const offer = (label, words) =>
      section("Only if the key is lost", h("p", words), h("div.row", button("button.primary", label, askForKey)));
    const terms = `They see your request, and have ${waitOf(wait)} to refuse it.`;

    async function askForKey() {
      found.ticket = await visit.call(
        "POST /api/held/ask",
        { ...held, again: request?.stage === "refused" },
        { long: true },
      );
      redraw();
    }

    async function fetchKey() {
      key = await (await visit.readHeld({ ...held, record: found.records[0]?.id }, { long: true })).text();
      redraw();
    }

    if (!request || request.stage === "lapsed") return offer("Ask for the key", terms);
    if (request.stage === "refused")
      return offer(
        "Ask again",
        `They refused the request of ${moment(request.asked)}. If you ask again, the wait starts afresh.`,
      );
    if (request.unstarted) return offer("Start the wait", `The request was made, but its wait has not begun. ${terms}`);
    if (request.stage === "waiting") {
      return section(
        "The wait has begun",
        h(
          "p",
          `Unless they refuse, you can fetch the key from ${moment(request.opens)} until ${moment(request.closes)}. Open the same link again then.`,
        ),
      );
    }
    return section(
      "The wait is over",
      h("p", `You can fetch the key until ${moment(request.closes)}. That is listed for its owner.`),
      h("div.row", button("button.primary", "Fetch the key", fetchKey)),
    );
  }

  return (found) =>
    h(
      "div.stack.narrow",
      heading("Recover a key", "Someone trusts you to bring back the key to their health records."),
      key ? drawKey(key) : drawStage(found),
    );
}
