// What a ticket's holder sees. Nothing is claimed before a tap, since chat programs load links by themselves.
import { save } from "../files/save.js";
import { failureOf } from "../line/failure.js";
import { byMonth, summaryOf } from "../screens/summary.js";
import { button, form } from "../ui/controls.js";
import { empty, field, fill, h, heading, section, theirs } from "../ui/dom.js";
import { dayOfCare } from "../ui/finder.js";
import { paged } from "../ui/paging.js";
import { deadline, titleOf } from "../ui/words.js";
import { Opener } from "../viewer/opener.js";
import { recoveryOf } from "./recovery.js";

/** @import { Child, Held, Screen, Work } from "../page.js" */
/** @import { HeldRecords, Info } from "../types.js" */
/** @import { Visit } from "../visit.js" */

const FRESH_FOR = 10000;

/** @type {(visit: Visit, record: Info) => string} */
const senderOf = (visit, record) => visit.names.sender(record, "The patient");

/** Keeps a ticket's list fresh. A refusal takes its place, since the ticket may end at any time. */
class Listing {
  /** @type {HeldRecords | undefined} */
  found;
  refusal = "";
  #visit;
  #held;
  #time = 0;

  /**
   * @param {Visit} visit
   * @param {Held} held
   */
  constructor(visit, held) {
    this.#visit = visit;
    this.#held = held;
  }

  async load() {
    if (Date.now() - this.#time < FRESH_FOR) return false;
    const before = JSON.stringify([this.found, this.refusal]);
    try {
      [this.found, this.refusal] = [await this.#visit.call("POST /api/held/list", this.#held), ""];
    } catch (thrown) {
      if (failureOf(thrown).passing) throw thrown;
      [this.found, this.refusal] = [undefined, failureOf(thrown).message];
    }
    this.#time = Date.now();
    return JSON.stringify([this.found, this.refusal]) !== before;
  }
}

/** @type {(visit: Visit, record: Info) => Child} */
function row(visit, record) {
  const { id, replaced_by: replacedBy } = record;
  return h(
    "li.tight",
    h("p", h("a.title", { href: `#/held/${id}`, "data-key": id }, theirs(titleOf(record)))),
    h("p.soft.small", summaryOf(record, senderOf(visit, record))),
    replacedBy && h("div.row", h("span.tag.wait", "A correction has replaced it")),
  );
}

/** @type {(visit: Visit, found: HeldRecords) => Child} */
function drawList(visit, { ticket, records }) {
  const current = records
    .filter(({ retracted }) => !retracted)
    .sort((a, b) => dayOfCare(b).localeCompare(dayOfCare(a)));
  const [page, turning] = paged(current);
  const rows = page.map((record) => ({ date: dayOfCare(record), row: row(visit, record) }));
  const lead = `It works until ${deadline(ticket.until)}, unless the patient ends it. They see each time that you open a record.`;
  return [
    heading(ticket.kind === "emergency" ? "Emergency records" : "Records shared with you", lead),
    rows.length > 0 ? [byMonth(rows), turning] : empty("No records", "It covers none at present."),
    h("p.soft.small", "Keep what you were given: this page forgets it when it is closed."),
  ];
}

/** @type {(visit: Visit, held: Held) => Screen} */
function listScreen(visit, held) {
  const listing = new Listing(visit, held);
  const recovery = recoveryOf(visit, held);
  return {
    title: "Shared with you",
    load: () => listing.load(),
    draw() {
      if (listing.refusal) return [h("h1", "This does not open"), h("p.note", listing.refusal)];
      return (
        listing.found &&
        (listing.found.ticket.kind === "recovery" ? recovery(listing.found) : drawList(visit, listing.found))
      );
    },
  };
}

/** @type {(visit: Visit, held: Held, id: string) => Screen} */
function recordScreen(visit, held, id) {
  const listing = new Listing(visit, held);
  /** @type {(id: string, work: Work) => Promise<Blob>} */
  const read = (id, work) => visit.readHeld({ ...held, record: id }, work);
  const opener = new Opener(visit, read);
  const header = h("div");
  return {
    title: "Shared record",
    top: [h("p", h("a", { href: "#/held" }, "← All records")), header, opener.element],
    load: () => listing.load(),
    draw() {
      if (!listing.found && !listing.refusal) return undefined;
      const info = listing.found?.records.find((record) => record.id === id && !record.retracted);
      if (!info) {
        opener.drop(id);
        fill(
          header,
          heading(
            "You cannot read this record",
            listing.refusal || "It is no longer shared, or its sender has taken it back.",
          ),
        );
        return false;
      }
      const original = button("button", "Save the original", async () => {
        const content = visit.opened?.id === id ? visit.opened.content : await read(id, { long: true });
        save(content, info.name.replace(/^.*[/\\]|\p{C}/gu, ""));
      });
      fill(header, h("div.split", heading(theirs(titleOf(info)), summaryOf(info, senderOf(visit, info))), original));
      opener.begin(info, { warning: "The patient sees each time that you open it." });
      const { replaced_by: replacedBy } = info;
      return (
        !!replacedBy && h("p.note", h("a", { href: `#/held/${replacedBy}` }, "A correction"), " has replaced this.")
      );
    },
    leave: () => opener.stop(),
  };
}

/** @type {(visit: Visit, id: string) => Screen} */
export function heldScreen(visit, id) {
  if (!visit.held) return cardScreen(visit);
  return id ? recordScreen(visit, visit.held, id) : listScreen(visit, visit.held);
}

/**
 * For a clinician, on their own organisation's page.
 * @type {(visit: Visit) => Screen}
 */
export function cardScreen(visit) {
  const fields = [
    field(
      "Scan or type its code",
      h("input", { name: "ticket", required: true, autocomplete: "off", spellcheck: "false" }),
    ),
    field(
      "Why you need these records",
      h("input", { name: "reason", required: true, maxlength: 200, pattern: ".*\\S.*" }),
    ),
    h("p.note", "The patient sees your name, your organisation and this reason, for each record that you open."),
  ];
  const opening = form(fields, h("button.primary", "List its records"), async (values) => {
    const held = { ticket: values.text("ticket"), reason: values.text("reason") };
    await visit.call("POST /api/held/list", held);
    [visit.held, visit.opened] = [held, undefined];
    history.replaceState(null, "", "#/card");
    location.hash = "#/held";
  });
  return {
    title: "Emergency card",
    top: h(
      "div.stack.narrow",
      heading(
        "Open an emergency card",
        "It opens if you are in your organisation's team “emergency”. A patient's link opens here too.",
      ),
      section("The card", opening),
    ),
  };
}
