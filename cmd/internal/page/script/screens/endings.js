// Stopping access and erasing, for one record or a selection.
import { idsInBatches } from "../line/batches.js";
import { ask, button, notify } from "../ui/controls.js";
import { checkbox, h, theirs } from "../ui/dom.js";
import { count, titleOf } from "../ui/words.js";
import { afterStopping, canStop, stillReading } from "./access.js";
import { listOf, these } from "./chosen.js";

/** @import { Child } from "../page.js" */
/** @import { ClientRecord, Revocation } from "../types.js" */
/** @import { Visit } from "../visit.js" */

/** @type {(visit: Visit, provider: string, records: ClientRecord[]) => Promise<string>} */
export async function whoStillReads(visit, provider, records) {
  const asked = visit.call("POST /api/still-reading", { provider, records: records.map(({ id }) => id) });
  return stillReading(visit.names, await asked.catch(() => undefined));
}

/** @type {(visit: Visit, records: ClientRecord[], only?: string, done?: () => void) => void} */
export function stopSharing(visit, records, only, done = () => {}) {
  /** @type {(provider: string) => ClientRecord[]} */
  const sharedWith = (provider) =>
    records.filter(({ access }) => access.some((one) => one.provider === provider && canStop(one)));
  const providers = only
    ? [only]
    : [...new Set(records.flatMap(({ access }) => access.filter(canStop).map(({ provider }) => provider)))];
  const affected = [...new Set(providers.flatMap(sharedWith))];
  const choices = providers.map((provider) =>
    checkbox(h("span", visit.names.who(provider)), { name: "provider", value: provider, checked: true }),
  );
  const body = [
    listOf(affected),
    h("fieldset", h("legend", "Stop sharing with"), choices),
    visit.mailboxes.rules.some(({ provider }) => providers.includes(provider)) &&
      h("p", "Your present rules for them will leave this out from now on. The rules themselves go on."),
    h("p.note", "This cannot take back a copy that they have already made."),
  ];
  ask(["Stop sharing ", these(affected), "?"], body, h("button.danger", "Stop sharing"), async (values) => {
    if (values.all("provider").length === 0) throw new Error("Tick whom to stop sharing with.");
    /** @type {Revocation[]} */
    const revocations = [];
    for (const provider of values.all("provider")) {
      for (const ids of idsInBatches(sharedWith(provider)))
        revocations.push(...(await visit.call("POST /api/revoke", { provider, records: ids })));
    }
    const exceptions = await Promise.all(values.all("provider").map((name) => whoStillReads(visit, name, affected)));
    done();
    notify(`${exceptions.filter(Boolean).join(" ") || "Sharing has stopped."} ${afterStopping(revocations)}`);
  });
}

/** @type {(visit: Visit, records: ClientRecord[], done?: () => void) => void} */
export function erase(visit, records, done = () => {}) {
  const body = [
    listOf(records),
    h(
      "p",
      "This destroys the only way to unlock a record, along with its name and its history. Nobody will be able to open it from the ledger again, not even you.",
    ),
    h(
      "p",
      "The ledger keeps a note that a record of this size existed and was erased.",
      records.some(({ inline }) => inline) && " The locked contents of some stay there too, unreadable.",
    ),
    h(
      "p.note",
      "Copies that others have already downloaded are not erased. Neither are the hospitals' backups, until those expire.",
    ),
    checkbox("I understand that this cannot be undone", { required: true }),
  ];
  ask(["Erase ", these(records), " for good?"], body, h("button.danger", "Erase for good"), () => {
    done();
    visit.jobs.add({
      title: [
        "Erasing ",
        records.length === 1 && records[0] ? theirs(titleOf(records[0])) : count(records.length, "record"),
      ],
      cancelled: "Cancelled. What was already sent may still be erased.",
      async run({ patiently }) {
        for (const ids of idsInBatches(records))
          await patiently(({ signal }) => visit.call("POST /api/erase", { records: ids }, { signal }));
        return "Erased.";
      },
    });
  });
}

/**
 * Offers to end again what a restore from a backup has brought back.
 * @type {(visit: Visit, all: ClientRecord[]) => Child}
 */
export function restoredNotice(visit, all) {
  const records = all.filter(({ restored }) => restored);
  const grants = all.flatMap((record) =>
    record.access.filter(({ restored }) => restored).map(({ provider }) => ({ record, provider })),
  );
  const contacts = visit.mailboxes.contacts.filter(({ restored }) => restored);
  const rules = [
    ...visit.mailboxes.rules,
    ...visit.tickets.all.map(({ id, restored }) => ({ provider: `ticket:${id}`, restored })),
  ].filter(({ restored }) => restored);
  const what = [
    rules.length > 0 && `${count(rules.length, "rule")} that you ended`,
    contacts.length > 0 && `${count(contacts.length, "connection")} that had ended`,
    records.length > 0 && `${count(records.length, "record")} that you erased`,
    grants.length > 0 && `${count(grants.length, "approval")} that you stopped`,
  ];
  function confirm() {
    const steps = [
      rules.map(({ provider }) => h("li", "End the rule for ", visit.names.who(provider))),
      contacts.map(({ provider }) => h("li", "Disconnect from ", visit.names.who(provider))),
      grants.map(({ record, provider }) =>
        h("li", "Stop sharing ", theirs(titleOf(record)), " with ", visit.names.who(provider)),
      ),
      records.map((record) => h("li", "Erase ", theirs(titleOf(record)), " for good")),
    ];
    const body = [h("ul", steps), h("p.note", "This cannot take back a copy that someone has made meanwhile.")];
    ask("End these again?", body, h("button.danger", "End them"), () => visit.call("POST /api/end-again", {}));
  }
  const notice = `The ledger has brought back ${what.filter(Boolean).join(", and ")}. That happens when it is restored from a backup.`;
  return (
    what.some(Boolean) &&
    h("div.card.stack", h("p.note", notice), h("div.row", button("button.danger", "End again…", confirm)))
  );
}
