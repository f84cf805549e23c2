// Builds elements. Strings only ever become text nodes, so no data is parsed as markup.

/** @import { Attributes, Child, ElementOf } from "../page.js" */

/** @type {(value: Attributes | Child) => value is Attributes} */
const isAttributes = (value) => value instanceof Object && value.constructor === Object;

/**
 * @template {string} Spec
 * @param {Spec} spec a tag with classes, such as "p.soft.small"
 * @param {Attributes | Child} [first] a function among the attributes is a listener
 * @param {...Child} children
 * @returns {ElementOf<Spec>}
 */
export function h(spec, first, ...children) {
  const [tag = "", ...classes] = spec.split(".");
  const element = document.createElement(tag);
  if (classes.length > 0) element.className = classes.join(" ");
  for (const [name, value] of Object.entries(isAttributes(first) ? first : {})) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== false && value !== undefined) element.setAttribute(name, value === true ? "" : String(value));
  }
  fill(element, !isAttributes(first) && first, children);
  return /** @type {ElementOf<Spec>} */ (element);
}

/** @type {(element: Element, ...children: Child[]) => void} */
export function fill(element, ...children) {
  const fragment = document.createDocumentFragment();
  /** @type {(child: Child) => void} */
  const add = (child) => (Array.isArray(child) ? child.forEach(add) : void (child && fragment.append(child)));
  add(children);
  element.replaceChildren(fragment);
}

/** @type {(id: string) => HTMLElement} */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`The page lacks its part “${id}”.`);
  return element;
}

/**
 * Takes out what could reorder or hide the words around a text.
 * @type {(text: string) => string}
 */
export const tamed = (text) => text.replace(/(?![\n\t])[\p{Cc}\p{Bidi_Control}]/gu, "\ufffd");

/**
 * Other people's text.
 * @type {(text: string) => HTMLElement}
 */
export const theirs = (text) => h("bdi", tamed(text));

/** @type {(name?: string) => void} */
export const showWhose = (name) => fill(byId("whose"), name ? ["Records of ", theirs(name)] : "maskledger");

/** @type {(label: Child, control: HTMLElement) => HTMLElement} */
export const field = (label, control) => h("label.field", h("span", label), control);

/** @type {(label: Child, attributes: Attributes) => HTMLElement} */
export const checkbox = (label, attributes) =>
  h("label.choice", h("input", { type: "checkbox", ...attributes }), label);

/** @type {(title: Child, lead: Child) => HTMLElement} */
export const heading = (title, lead) => h("div.tight", h("h1", title), h("p.soft", lead));

/** @type {(title: Child, ...body: Child[]) => HTMLElement} */
export const section = (title, ...body) => h("section.card.stack", h("h2", title), body);

/** @type {(title: string, advice: Child) => HTMLElement} */
export const empty = (title, advice) => h("div.card.empty.tight", h("h2", title), h("p.soft", advice));

/** @type {(items: Child[], separator: string) => Child} */
export const separated = (items, separator) => items.filter(Boolean).map((item, at) => [at > 0 && separator, item]);

const MOST_FOLDED = 200;

/** @type {<T>(summary: string, items: T[], draw: (item: T) => Child) => Child} */
export function folded(summary, items, draw) {
  const rows = items.slice(0, MOST_FOLDED).map((item) => h("li", draw(item)));
  const rest =
    items.length > MOST_FOLDED && h("p.soft.small", `And ${(items.length - MOST_FOLDED).toLocaleString()} more.`);
  return items.length > 0 && h("details", h("summary", summary), h("ul.list", rows), rest);
}

/** @type {(modules: boolean[][], label: string) => SVGElement} */
export function qrCode(modules, label) {
  const svg = document.createElementNS("http://www.w3.org/2000/svg", "svg");
  const path = document.createElementNS("http://www.w3.org/2000/svg", "path");
  const squares = modules.flatMap((row, y) => row.map((dark, x) => (dark ? `M${x} ${y}h1v1h-1z` : "")));
  path.setAttribute("d", squares.join(""));
  svg.setAttribute("viewBox", `0 0 ${modules.length} ${modules.length}`);
  svg.setAttribute("class", "qr");
  svg.setAttribute("role", "img");
  svg.setAttribute("aria-label", label);
  svg.append(path);
  return svg;
}
