// Buttons, forms, dialogs and notices. Each runs its work once at a time, and says why that failed.
import { failureOf } from "../line/failure.js";
import { byId, fill, h } from "./dom.js";

/** @import { Child } from "../page.js" */

/** Has the screen fetch its data again. */
export const changed = () => void dispatchEvent(new Event("changed"));

/** Has the screen drawn again, from the data that it has. */
export const redraw = () => void dispatchEvent(new Event("redraw"));

/** @type {(message: Child, failed?: boolean) => void} */
export function notify(message, failed = false) {
  const notice = h(failed ? "p.failed" : "p", message);
  fill(byId("notices"), notice);
  setTimeout(() => notice.remove(), Math.max(failed ? 15000 : 6000, 80 * notice.innerText.length));
}

export function closeDialogsAndNotices() {
  for (const dialog of document.querySelectorAll("dialog")) dialog.remove();
  fill(byId("notices"));
}

/**
 * The control keeps the focus, which "disabled" would lose.
 * @type {(control: HTMLElement, work: () => Promise<unknown> | void, report: (message: string) => void) => Promise<void>}
 */
async function busy(control, work, report) {
  if (control.getAttribute("aria-disabled")) return;
  control.setAttribute("aria-disabled", "true");
  try {
    await work();
  } catch (thrown) {
    const failure = failureOf(thrown);
    if (failure.code !== "locked") report(failure.message);
  }
  control.removeAttribute("aria-disabled");
  changed();
}

/**
 * The key finds the button again after the screen is drawn anew.
 * @type {(spec: "button" | `button.${string}`, label: Child, work: () => Promise<unknown> | void, key?: string) => HTMLElement}
 */
export function button(spec, label, work, key) {
  const element = h(spec, { type: "button" }, label);
  element.dataset.key = key ?? element.textContent ?? "";
  element.addEventListener("click", () => busy(element, work, (message) => notify(message, true)));
  return element;
}

/** What was typed into a form, by its controls' names. */
class Values {
  #data;

  /** @param {HTMLFormElement} element */
  constructor(element) {
    this.#data = new FormData(element);
  }

  /** @type {(name: string) => string} */
  text(name) {
    return this.all(name)[0] ?? "";
  }

  /** @type {(name: string) => string[]} */
  all(name) {
    return this.#data.getAll(name).filter((value) => typeof value === "string");
  }

  /** @type {(name: string) => File | undefined} */
  file(name) {
    const file = this.#data.get(name);
    return file instanceof File && file.name ? file : undefined;
  }
}

/** @typedef {(values: Values) => Promise<unknown> | void} Submit */

/** @type {(body: Child, confirm: HTMLElement, submit: Submit, ...others: Child[]) => HTMLFormElement} */
export function form(body, confirm, submit, ...others) {
  const problem = h("p.error", { role: "alert" });
  const working = h("progress", { "aria-label": "Working", hidden: true });
  const element = h("form.stack", body, problem, working, h("div.row.actions", confirm, others));
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    async function work() {
      fill(problem);
      working.hidden = false;
      try {
        await submit(new Values(element));
      } finally {
        working.hidden = true;
      }
    }
    busy(confirm, work, (message) => (element.isConnected ? fill(problem, message) : notify(message, true)));
  });
  return element;
}

/**
 * Asks in a dialog, which can be closed at any time.
 * @type {(title: Child, body: Child, confirm: HTMLElement, submit: Submit) => void}
 */
export function ask(title, body, confirm, submit) {
  const id = `question-${document.querySelectorAll("dialog").length}`; // one may open over another
  const dialog = h("dialog", { "aria-labelledby": id });
  let sent = false;
  dialog.addEventListener("close", () => {
    dialog.remove();
    if (sent) notify("What was already sent cannot be called back, and may still take effect.");
    redraw();
  });
  /** @param {Values} values */
  async function send(values) {
    sent = true;
    try {
      await submit(values);
    } finally {
      sent = false;
    }
    dialog.close();
  }
  const cancel = h("button", { type: "button", click: () => dialog.close() }, "Cancel");
  fill(dialog, form([h("h2", { id }, title), body], confirm, send, cancel));
  fill(byId("notices"));
  document.body.append(dialog);
  dialog.showModal();
}

/** @type {(text: string) => Promise<void>} */
export async function copy(text) {
  await navigator.clipboard.writeText(text);
  notify("Copied.");
}
