// What a desk sends to one patient: new results, corrections and retractions.
import { picker } from "../files/picker.js";
import { formOf, MAY_STILL_ARRIVE } from "../files/transfers.js";
import { ask, button, notify } from "../ui/controls.js";
import { fill, h, section, tamed, theirs } from "../ui/dom.js";
import { workThrough } from "../ui/jobs.js";
import { paged } from "../ui/paging.js";
import { count, day, KINDS, moment, titleOf } from "../ui/words.js";
import { place } from "./place.js";

/** @import { Child } from "../page.js" */
/** @import { Contact, Delivery } from "../types.js" */
/** @import { Visit } from "../visit.js" */

/** @type {(visit: Visit, contact: Contact, files: File[], replaces?: string) => void} */
function deliver(visit, { number, name, born = "" }, files, replaces) {
  const [left, to] = [[...files], { team: place.team, number, born, replaces }];
  let repeats = 0;
  visit.jobs.add({
    title: [`Sending ${count(files.length, "file")} to `, theirs(name)],
    cancelled: MAY_STILL_ARRIVE,
    async run(tools) {
      await workThrough(
        left,
        tools,
        (file) => tamed(file.name),
        async (file, work, again) => {
          const existed = await visit.call("POST /api/patients/deliver", { ...formOf(file), ...to }, { file, ...work });
          if (existed && !again) repeats++;
        },
      );
      return repeats === 0
        ? "Delivered."
        : `Delivered. ${count(repeats, "file")} had been sent before, and arrived only once.`;
    },
  });
}

/** @type {(visit: Visit, contact: Contact, old?: Delivery) => void} */
export function send(visit, contact, old) {
  /** @type {File[]} */
  let files = [];
  const chosen = h("p", { role: "status" });
  /** @type {(taken: File[]) => void} */
  function choose(taken) {
    files = taken;
    fill(chosen, theirs(files.map(({ name }) => name).join(", ")));
  }
  const body = [
    h(
      "p",
      "To ",
      h("strong", theirs(contact.name)),
      `, born ${day(contact.born ?? "")}, number `,
      theirs(contact.number),
      ".",
    ),
    old && h("p", "It takes the place of ", theirs(titleOf(old)), ", which the patient can still open."),
    picker(!old, choose, chosen),
  ];
  ask(old ? "Send a correction" : "Send records", body, h("button.primary", "Send"), () => {
    if (files.length === 0) throw new Error("Choose a file or a folder first.");
    deliver(visit, contact, files, old?.id);
  });
}

/** @type {(visit: Visit, contact: Contact, delivery: Delivery) => void} */
function retract(visit, { number }, delivery) {
  const body = [
    h(
      "p",
      theirs(titleOf(delivery)),
      " will be marked as sent in error, and this software will no longer open or share it.",
    ),
    h(
      "p.note",
      "The patient, and anyone they shared it with, may have read or saved it already. This cannot be undone.",
    ),
  ];
  ask("Retract this record?", body, h("button.danger", "Retract"), async () => {
    await visit.call("POST /api/patients/retract", { team: place.team, number, record: delivery.id });
    notify("Retracted.");
  });
}

/** @type {(visit: Visit, contact: Contact, delivery: Delivery) => HTMLElement} */
function row(visit, contact, delivery) {
  const { id, about, name, sent, retracted, replaced_by, replaces, erased, earlier } = delivery;
  const canCorrect = contact.state === "connected" && !earlier && !retracted && !replaced_by;
  return h(
    "li.split",
    h(
      "div.tight",
      h("p.title", theirs(titleOf(delivery))),
      h(
        "p.soft.small",
        `${KINDS[about.kind] ?? "File"} · sent ${moment(sent)}`,
        name !== about.title && [" · ", theirs(name)],
      ),
      h(
        "div.row",
        retracted && h("span.tag.bad", "Retracted"),
        replaced_by && h("span.tag", "Replaced"),
        replaces && h("span.tag", "A correction"),
        erased && h("span.tag", "Erased by the patient"),
        earlier && h("span.tag.wait", "Went to an earlier connection"),
      ),
    ),
    h(
      "div.row",
      canCorrect && button("button", "Correct…", () => send(visit, contact, delivery), `correct ${id}`),
      !retracted &&
        !erased &&
        button("button.danger", "Retract…", () => retract(visit, contact, delivery), `retract ${id}`),
    ),
  );
}

/** @type {(visit: Visit, contact: Contact, deliveries: Delivery[]) => Child} */
export function deliveriesOf(visit, contact, deliveries) {
  const [rows, turning] = paged(deliveries.toReversed());
  return (
    deliveries.length > 0 &&
    section(
      `Sent: ${count(deliveries.length, "record")}`,
      h(
        "ul.list",
        rows.map((one) => row(visit, contact, one)),
      ),
      turning,
    )
  );
}
