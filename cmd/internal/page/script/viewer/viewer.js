// Shows a file. The handlers turn it into text and numbers first, so nothing in it can run or fetch anything.
import { fromBase64 } from "../entrance/bytes.js";
import { save } from "../files/save.js";
import { failureOf } from "../line/failure.js";
import { here } from "../ui/address.js";
import { button } from "../ui/controls.js";
import { fill, h, theirs } from "../ui/dom.js";
import { folderLink, grouped, paged, trail } from "../ui/paging.js";
import { count, size } from "../ui/words.js";
import { decodedFrame, dicomFrame } from "./frames.js";
import { drawPicture } from "./picture.js";
import { drawSections } from "./sections.js";

/** @import { Child, Work } from "../page.js" */
/** @import { About, Attachment, Image, Member, PDF, View } from "../types.js" */
/** @import { Visit } from "../visit.js" */

/**
 * The images of a series, in their order.
 * @typedef {{first: number, reads: (() => Promise<Blob>)[]}} Slices
 */

/** @type {(visit: Visit, file: Blob, work?: Work) => Promise<View>} */
export const viewOf = (visit, file, work = {}) => visit.call("POST /api/view", {}, { file, ...work });

/**
 * @template {{about?: About}} T
 * @param {T} one
 * @param {T[]} all which has that one too
 * @param {(item: T) => Promise<Blob>} read
 * @returns {Slices | undefined}
 */
export function slicesOf(one, all, read) {
  const alike = all.filter(({ about }) => about?.series && about.series === one.about?.series);
  const series = [...new Map([...alike, one].map((item) => [item.about?.identifier ?? item, item])).values()]; // a copy is no further slice
  series.sort((a, b) => (a.about?.instance ?? 0) - (b.about?.instance ?? 0));
  return series.length > 1 ? { first: series.indexOf(one), reads: series.map((item) => () => read(item)) } : undefined;
}

/** @type {(visit: Visit, content: Blob, view: View, slices?: Slices, inner?: boolean) => Child} */
export function drawView(visit, content, view, slices, inner = false) {
  const { facts = [], sections, image, picture, pdf, files, problem } = view;
  const partly = Boolean(sections?.some(({ blocks }) => blocks) || files);
  return [
    problem &&
      h(
        "p.note",
        partly ? "Not all of this can be shown: " : "This cannot be shown here: ",
        theirs(problem),
        ". Save the original, and open it with another app.",
      ),
    facts.length > 0 &&
      h(
        "dl.facts",
        facts.map(({ name, value }) => [h("dt", name), h("dd", theirs(value))]),
      ),
    sections && drawSections(sections, (attachment) => drawAttachment(visit, attachment)),
    image && drawImage(visit, content, image, slices),
    picture && drawPicture({ noun: "Picture", count: 1, first: 0, load: () => decodedFrame(content) }),
    pdf && drawPDF(visit, content, pdf),
    files &&
      (inner
        ? h("p.note", "This is a folder inside another file. Save it to open it.")
        : drawFolder(visit, content, files)),
  ];
}

/** @type {(visit: Visit, content: Blob, image: Image, slices?: Slices) => HTMLElement} */
function drawImage(visit, content, image, slices) {
  if (!slices || image.frames.length > 1) {
    return drawPicture({
      noun: "Frame",
      count: image.frames.length,
      first: 0,
      load: (at) => dicomFrame(image, content, at),
    });
  }
  return drawPicture({
    noun: "Slice",
    count: slices.reads.length,
    first: slices.first,
    async load(at) {
      const file = (at !== slices.first && (await slices.reads[at]?.())) || content;
      const view = file === content ? { image, problem: "" } : await viewOf(visit, file);
      if (!view.image) throw new Error(`This slice cannot be shown: ${view.problem}.`);
      return dicomFrame(view.image, file, 0);
    },
  });
}

/**
 * A tab of its own, since a phone draws only a PDF's first page in a frame, or none.
 * @type {(visit: Visit, content: Blob, pdf: PDF) => Child}
 */
function drawPDF(visit, content, { disarm = [] }) {
  const parts = disarm.flatMap((offset, at) => [content.slice((disarm[at - 1] ?? -1) + 1, offset), "X"]);
  const disarmed = new Blob([...parts, content.slice((disarm.at(-1) ?? -1) + 1)], { type: "application/pdf" });
  const link = h(
    "a.button.primary",
    { href: visit.urlOf(disarmed), target: "_blank", rel: "noopener" },
    "Open the PDF",
  );
  const where = navigator.pdfViewerEnabled
    ? "It opens in a tab of its own, which Lock does not close."
    : "This browser has no viewer, so it will save the PDF or hand it to another app.";
  return h(
    "div.tight",
    h("div.row", link),
    h("p.soft.small", where, disarm.length > 0 && " Its scripts and links are switched off."),
  );
}

/** @type {(visit: Visit, content: Blob, name: string, slices?: Slices) => HTMLElement} */
function drawInner(visit, content, name, slices) {
  const shown = h("div.stack", h("progress", { "aria-label": "Opening" }));
  const saving = button("button", "Save this part", () => save(content, name));
  viewOf(visit, content).then(
    (view) => fill(shown, drawView(visit, content, view, slices, true), h("div.row", saving)),
    (thrown) => fill(shown, h("p.error", failureOf(thrown).message), h("div.row", saving)),
  );
  return shown;
}

/** @type {(visit: Visit, attachment: Attachment) => Child} */
function drawAttachment(visit, { title, data }) {
  const bytes = fromBase64(data);
  const name = data.startsWith("JVBERi") ? "attachment.pdf" : "attachment";
  const part = h("details.part", h("summary", "Attached: ", theirs(title), ` (${size(bytes.length)})`));
  part.addEventListener("toggle", () => part.append(drawInner(visit, new Blob([bytes]), name)), { once: true });
  return part;
}

/** @type {(visit: Visit, content: Blob, files: Member[]) => Child} */
function drawFolder(visit, content, files) {
  /** @type {(member: Member) => Blob} */
  const contentOf = ({ span }) => content.slice(span.offset, span.offset + span.size);
  const tops = grouped(files, "", ({ path }) => path);
  const top = (tops.length === 1 && tops[0]?.name) || "";
  const path = here().folder;
  const member = files.find((file) => file.path === top + path);
  if (member) {
    const name = member.path.slice(member.path.lastIndexOf("/") + 1);
    const slices = slicesOf(member, files, async (other) => contentOf(other));
    return [
      trail("This folder", path),
      h("h3", theirs(name)),
      drawInner(visit, contentOf(member), name.replace(/^\.+/, "_"), slices),
    ];
  }
  const { compare } = new Intl.Collator(undefined, { numeric: true });
  const groups = grouped(files, top + path, (file) => file.path).sort((a, b) =>
    compare(a.items[0].path, b.items[0].path),
  );
  const [rows, turning] = paged(groups);
  const list = rows.map(({ name, items }) => {
    const own = name || items[0].path.slice((top + path).length);
    const { about, span } = items[0];
    const details = name
      ? `Folder · ${count(items.length, "file")}`
      : [about.kind !== "other" && [theirs(about.title), " · "], size(span.size)];
    return h("li.tight", h("p", folderLink(theirs(own), path + own)), h("p.soft.small", details));
  });
  return [trail("This folder", path), h("ul.list", list), turning];
}
