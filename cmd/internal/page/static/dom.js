// Builds elements. Strings only ever become text nodes, so no data is parsed as markup.

/** @typedef {Node | string | false | null | undefined | Child[]} Child */

/**
 * @param {string} spec a tag with classes, such as "p.soft.small"
 * @param {Record<string, string | number | boolean | EventListener | undefined> | Child} [attributes]
 * @param {...Child} children
 * @returns {HTMLElement}
 */
export function h(spec, attributes, ...children) {
  const [tag, ...classes] = spec.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.className = classes.join(" ");
  if (attributes?.constructor !== Object) return fill(element, attributes, children);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== false && value !== undefined) element.setAttribute(name, value === true ? "" : String(value));
  }
  return fill(element, children);
}

/** @type {(element: HTMLElement, ...children: Child[]) => HTMLElement} */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(Boolean));
  return element;
}

/**
 * Other people's text, which must not reorder or hide the words around it.
 * @type {(text: string) => HTMLElement}
 */
export const theirs = (text) => h("bdi", text.replace(/[\n\t]/g, " ").replace(/[\p{Cc}\p{Bidi_Control}]/gu, "\ufffd"));

/** @type {(label: string, control: HTMLElement) => HTMLElement} */
export const field = (label, control) => h("label.field", h("span", label), control);

/** @type {(title: Child, lead: Child) => HTMLElement} */
export const heading = (title, lead) => h("div.tight", h("h1", title), h("p.soft", lead));

/** @type {(title: string, ...body: Child[]) => HTMLElement} */
export const section = (title, ...body) => h("section.card.stack", h("h2", title), body);

/** @type {(title: string, advice: Child) => HTMLElement} */
export const empty = (title, advice) => h("div.card.empty.tight", h("h2", title), h("p.soft", advice));

/** @type {(message: string, failed?: boolean) => void} */
export function notify(message, failed = false) {
  const notice = h(failed ? "p.failed" : "p", message);
  fill(document.getElementById("notices"), notice);
  setTimeout(() => notice.remove(), failed ? 15000 : 7000);
}

/** @type {() => void} */
export const clearNotices = () => document.getElementById("notices").replaceChildren();

/**
 * Runs work once at a time. The control keeps the focus, which "disabled" would lose.
 * @type {(control: HTMLElement, work: () => Promise<void>, report?: (message: string) => void) => Promise<void>}
 */
async function busy(control, work, report = (message) => notify(message, true)) {
  if (control.ariaDisabled === "true") return;
  control.ariaDisabled = "true";
  try {
    await work();
  } catch (error) {
    report(error.message);
  }
  control.ariaDisabled = null;
  dispatchEvent(new Event("changed"));
}

/**
 * The key finds the button again after the page is redrawn.
 * @type {(spec: string, label: Child, key: string, work: () => Promise<void> | void) => HTMLElement}
 */
export const button = (spec, label, key, work) =>
  h(spec, { type: "button", "data-key": key, click: (event) => busy(event.currentTarget, work) }, label);

/** @type {(body: Child, buttons: HTMLElement[], submit: (values: Record<string, string>, form: HTMLFormElement) => Promise<void>) => HTMLElement} */
export function form(body, buttons, submit) {
  const problem = h("p.error", { role: "alert" });
  const element = h("form.stack", body, problem, h("div.row", buttons));
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    fill(problem);
    busy(buttons.at(-1), () => submit(Object.fromEntries(new FormData(element)), element), (message) => (element.isConnected ? fill(problem, message) : notify(message, true)));
  });
  return element;
}

/** @type {(spec: string, title: Child, contentOf: (heading: HTMLElement, close: () => void) => Child) => HTMLDialogElement} */
function openDialog(spec, title, contentOf) {
  const id = `question-${document.querySelectorAll("dialog").length}`; // one may open over another
  const dialog = h(spec, { "aria-labelledby": id, close: () => dialog.remove(), cancel: (event) => dialog.querySelector("button:disabled") && event.preventDefault() });
  clearNotices();
  document.body.append(fill(dialog, contentOf(h("h2", { id }, title), () => dialog.close())));
  dialog.showModal();
  return dialog;
}

/** @type {(title: Child, body: Child, confirm: HTMLElement, submit: (values: Record<string, string>) => Promise<void>) => void} */
export const ask = (title, body, confirm, submit) => void openDialog("dialog", title, (top, close) => {
  const cancel = h("button", { type: "button", click: close }, "Cancel");
  const content = form([top, body], [cancel, confirm], async (values) => {
    cancel.disabled = true; // what has been sent cannot be called back
    await submit(values).finally(() => (cancel.disabled = false));
    close();
  });
  content.lastChild.classList.add("actions");
  return content;
});

/** @type {(title: Child, body: Child) => HTMLDialogElement} */
export const show = (title, body) => openDialog("dialog.viewer", title, (top, close) => [h("div.split", top, h("button", { type: "button", click: close }, "Close")), body]);

/** @type {(modules: boolean[][], label: string) => SVGElement} */
export function qrCode(modules, label) {
  const [svg, path] = ["svg", "path"].map((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag));
  path.setAttribute("d", modules.flatMap((row, y) => row.map((dark, x) => (dark ? `M${x} ${y}h1v1h-1z` : ""))).join(""));
  const attributes = { viewBox: `0 0 ${modules.length} ${modules.length}`, class: "qr", role: "img", "aria-label": label, "shape-rendering": "crispEdges" };
  for (const [name, value] of Object.entries(attributes)) svg.setAttribute(name, value);
  svg.append(path);
  return svg;
}

/** Draws the page again, from the data that it has. */
export const redraw = () => void dispatchEvent(new Event("redraw"));

/** Chooses the page again. */
export const restart = () => void dispatchEvent(new Event("hashchange"));
