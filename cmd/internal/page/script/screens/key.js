// A key that lives in this browser: its sheet, its lock and its name.
import { lockForms } from "../entrance/lock-forms.js";
import { announceLock, IDLE_MINUTES } from "../entrance/locking.js";
import { nameField } from "../entrance/newcomer.js";
import { confirmRemoval, passphraseField } from "../entrance/returning.js";
import { drawSheet } from "../entrance/sheet.js";
import { unwrap, wrap } from "../entrance/vault.js";
import { button, form, notify } from "../ui/controls.js";
import { fill, h, heading, section, showWhose, theirs } from "../ui/dom.js";

/** @import { Passkey } from "../entrance/passkey.js" */
/** @import { Unlocked } from "../entrance/unlocked.js" */
/** @import { Child, Screen } from "../page.js" */
/** @import { Visit } from "../visit.js" */

/** @type {(unlocked: Unlocked) => string} */
function aboutTheLock({ person }) {
  if (person.spare)
    return "Your passkey locks your key. If it is synced, it alone brings back your records on another device, or after this browser has cleared its storage.";
  return `Your ${person.vault.lock} locks your key in this browser only. If the browser clears its storage, as Safari can after a week without a visit, you will need your sheet.`;
}

/** @type {(visit: Visit, unlocked: Unlocked) => HTMLElement} */
function renaming(visit, unlocked) {
  const name = nameField("Whose records these are", unlocked.person.name);
  return form(name, h("button", "Change the name"), (values) => {
    visit.who.name = values.text("name").trim();
    unlocked.change({ name: visit.who.name });
    showWhose(visit.who.name);
  });
}

/**
 * A relay cannot rename an organisation unseen.
 * @type {(visit: Visit, unlocked: Unlocked) => Promise<Child>}
 */
async function organisations(visit, unlocked) {
  const { names } = await unlocked.line.connect();
  const pinned = unlocked.person.names;
  const rows = Object.entries(pinned).map(([id, name]) =>
    h(
      "li",
      theirs(name),
      h("span.soft", " · ", theirs(id)),
      names[id] !== name && [" · this site now says ", theirs(names[id] ?? id)],
    ),
  );
  const accept = button("button", "Use the site's new names", () => {
    unlocked.change({ names });
    visit.names.organisations = new Map(Object.entries(names));
    accept.replaceWith("The new names are in use.");
  });
  return [h("ul", rows), Object.keys(pinned).some((id) => names[id] !== pinned[id]) && h("div.row", accept)];
}

/** @type {(visit: Visit, unlocked: Unlocked) => Screen} */
export function keyScreen(visit, unlocked) {
  const status = h("span", aboutTheLock(unlocked));
  const guarded = h("div.stack");
  /** @type {(lock: Passkey | string) => Promise<void>} */
  async function changeLock(lock) {
    const hadSpare = unlocked.person.spare;
    unlocked.change({ vault: await wrap(unlocked.key, lock), spare: undefined });
    unlocked.passkey = typeof lock === "string" ? undefined : lock;
    try {
      await unlocked.keepSpare();
    } finally {
      fill(status, aboutTheLock(unlocked));
    }
    notify(
      `The lock is changed.${hadSpare ? " Your earlier passkey still brings back your key, until you delete it from your device." : ""}`,
    );
  }
  const { vault, invitation } = unlocked.person;
  const asking = form(
    passphraseField(vault),
    h("button.primary", vault.lock === "passkey" ? "Show with my passkey" : "Show"),
    async (values) => {
      await unwrap(vault, values.text("passphrase"));
      const changing = h(
        "details.card",
        h("summary", "Change the lock"),
        h("div.stack", lockForms(unlocked.person.name, invitation, changeLock)),
      );
      fill(guarded, await drawSheet(unlocked), changing);
    },
  );
  fill(
    guarded,
    section(
      "Your recovery sheet",
      h("p", "It holds your key, so unlock it once more to see it, or to change its lock."),
      asking,
    ),
  );
  const trusted = h("div.stack");
  organisations(visit, unlocked).then(
    (list) => fill(trusted, list),
    () => fill(trusted, h("p.soft", "They cannot be checked just now.")),
  );
  return {
    title: "Your key",
    top: h(
      "div.stack.narrow",
      heading("Your key", [status, ` The page locks itself after ${IDLE_MINUTES} idle minutes.`]),
      guarded,
      h("p", h("a", { href: "#/replace" }, "Someone else has my key or my sheet")),
      section("The organisations that you trust", trusted),
      section(
        "In this browser",
        renaming(visit, unlocked),
        h(
          "div.row",
          button("button.danger", "Remove this key…", () => confirmRemoval(unlocked.person, announceLock)),
        ),
      ),
    ),
  };
}
