// A one-use address, to which a lab can send a record.
import { post } from "./api.js";
import { button, fill, h, heading, notify, section } from "./dom.js";

/** @type {(modules: boolean[][]) => SVGElement} */
function qrCode(modules) {
  const [svg, path] = ["svg", "path"].map((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag));
  path.setAttribute("d", modules.flatMap((row, y) => row.map((dark, x) => (dark ? `M${x} ${y}h1v1h-1z` : ""))).join(""));
  const attributes = { viewBox: `0 0 ${modules.length} ${modules.length}`, class: "qr", role: "img", "aria-label": "The address as a QR code", "shape-rendering": "crispEdges" };
  for (const [name, value] of Object.entries(attributes)) svg.setAttribute(name, value);
  svg.append(path);
  return svg;
}

/** @type {() => import("./app.js").Page<never>} */
export function receivePage() {
  const shown = h("div.stack", { "aria-live": "polite" });
  const make = button("button.primary", "Make an address", "make", async () => {
    const { address, qr } = await post("address");
    const copy = button("button", "Copy the address", "copy", () => navigator.clipboard.writeText(address).then(() => notify("Copied.")));
    fill(shown, section("Show this to the sender, and to nobody else",
      h("div.split.address", qrCode(qr), h("div.tight", h("p", h("code", address)), h("div.row", copy)))));
  });
  return {
    title: "Receive",
    top: [
      heading("Receive a record", "Give a lab or hospital an address, and they can add one file to your records, even while your computer is off."),
      h("div.card.split", h("div.tight", h("p", "An address works once. It does not let anyone read, share or erase anything.")), make), shown,
    ],
  };
}
