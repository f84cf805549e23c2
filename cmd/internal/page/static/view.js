// Shows a record without a download, in a frame that can reach neither this page nor the network.
import { read } from "./api.js";
import { h, show } from "./dom.js";
import { job } from "./jobs.js";
import { title } from "./words.js";

const KINDS = [
  [/^image\/(png|jpeg|gif|webp|avif|bmp)$|\.(png|jpe?g|gif|webp|avif|bmp)$/i, "image/png", 50e6], // browsers tell these apart by their bytes
  [/^application\/pdf$|\.pdf$/i, "application/pdf", 100e6],
  [/^text\/|[/+](nd)?(json|xml)\b|hl7|\.(txt|csv|md|json|xml|hl7)$/i, "text/plain", 2e6],
];

/** @type {(record: import("./files.js").Named) => string | undefined} */
export function viewableAs({ name, type = "", size }) {
  const [, kind, limit] = KINDS.find(([pattern]) => pattern.test(type) || pattern.test(name)) ?? [];
  return size <= limit && (kind !== "application/pdf" || navigator.pdfViewerEnabled) ? kind : undefined;
}

/** @type {(record: import("./files.js").Named) => void} */
export const view = (record) => void job(["Opening ", title(record)], async (work) => {
  const content = await read(record.id, work);
  const typed = content.slice(0, content.size, viewableAs(record));
  if (typed.type === "application/pdf") {
    // Browsers refuse a PDF in a sandboxed frame. Their own viewer is a sandbox, and the type sends it nowhere else.
    const src = URL.createObjectURL(typed);
    show(title(record), h("iframe", { title: "The record", src })).addEventListener("close", () => URL.revokeObjectURL(src));
  } else {
    show(title(record), h("iframe", { title: "The record", sandbox: "allow-scripts", src: "/static/viewer.html", load: ({ target }) => target.contentWindow.postMessage(typed, "*") }));
  }
});
