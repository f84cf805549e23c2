// A document's sections, as text and tables.
import { h, theirs } from "../ui/dom.js";
import { day } from "../ui/words.js";

/** @import { Child } from "../page.js" */
/** @import { Attachment, ClinicalBlock, Cell, Result, Section } from "../types.js" */

/** @typedef {(attachment: Attachment) => Child} DrawAttachment */

/** So many rows or blocks are drawn at once, or a huge file would freeze the page. */
const AT_ONCE = 300;

/**
 * @template T
 * @param {HTMLElement} holder
 * @param {T[]} items
 * @param {(item: T) => Child} draw
 * @returns {HTMLElement} a button that draws more into the holder, and is hidden once there is no more
 */
function gradually(holder, items, draw) {
  let drawn = 0;
  const more = h("button", { type: "button", click: drawMore });
  function drawMore() {
    holder.append(...h("div", items.slice(drawn, drawn + AT_ONCE).map(draw)).childNodes);
    drawn += AT_ONCE;
    more.hidden = drawn >= items.length;
    more.textContent = `Show more (${items.length - drawn} left)`;
  }
  drawMore();
  return more;
}

/** @type {(result: Result) => Child} */
function resultRows({ name, value, unit = "", range = "", flag, status, date, note }) {
  const when = date && (/^\d{4}-\d\d-\d\d$/.test(date) ? day(date) : date);
  const marked = flag && !flag.startsWith("N ");
  return [
    h(
      "tr",
      h("th", { scope: "row" }, theirs(name), when && h("span.flag", theirs(when))),
      h(
        "td",
        { colspan: range ? 1 : 2 },
        h("span.value", theirs(value)),
        " ",
        theirs(unit),
        flag && h(marked ? "span.flag.marked" : "span.flag", theirs(flag)),
        status && h("span.flag.marked", theirs(status)),
      ),
      range && h("td", theirs(range)),
    ),
    note && h("tr.remark", h("td", { colspan: 3 }, theirs(note))),
  ];
}

/** @type {(results: Result[]) => Child} */
function drawResults(results) {
  const body = h("tbody");
  const head = h(
    "thead",
    h(
      "tr",
      ["Test", "Result", results.some(({ range }) => range) && "Range"].map((name) =>
        name ? h("th", { scope: "col" }, name) : h("td"),
      ),
    ),
  );
  return [h("table.results", head, body), gradually(body, results, resultRows)];
}

/** @type {(rows: Cell[][]) => Child} */
function drawTable(rows) {
  const body = h("tbody");
  /** @type {(cell: Cell) => HTMLElement} */
  const drawCell = ({ text, header, columns, rows }) =>
    h(header && text ? "th" : "td", { colspan: columns, rowspan: rows }, theirs(text));
  const scrolling = h("div.scrolls", { tabindex: 0, role: "group", "aria-label": "A table" }, h("table", body));
  return [scrolling, gradually(body, rows, (cells) => h("tr", cells.map(drawCell)))];
}

/** @type {(block: ClinicalBlock, drawAttachment: DrawAttachment) => Child} */
function drawBlock({ heading, text, verbatim, table, results, attachment }, drawAttachment) {
  return [
    heading && h("h3", theirs(heading)),
    text && h("p.prose", theirs(text)),
    verbatim && h("pre", theirs(verbatim)),
    table && drawTable(table),
    results && drawResults(results),
    attachment && drawAttachment(attachment),
  ];
}

/**
 * A long document starts as a list of its sections. A lab's panels are all open, so that no flag is hidden.
 * @type {(sections: Section[], drawAttachment: DrawAttachment) => Child}
 */
export function drawSections(sections, drawAttachment) {
  const isShort = JSON.stringify(sections).length < 6000 || sections.length === 1;
  const all = h("div.stack");
  const more = gradually(all, sections, ({ title, blocks = [] }) => {
    const body = h("div.stack");
    const drawBody = () =>
      body.childElementCount > 0 || body.after(gradually(body, blocks, (block) => drawBlock(block, drawAttachment)));
    const part = title ? h("details.part", h("summary", theirs(title)), body) : h("div", body);
    part.addEventListener("toggle", drawBody, { once: true });
    if (!title || isShort || blocks.some((block) => block.results)) {
      part.setAttribute("open", "");
      drawBody();
    }
    return part;
  });
  return [all, more];
}
