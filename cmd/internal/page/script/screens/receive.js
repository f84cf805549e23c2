// A one-use address, to which a lab can send a record.
import { button, copy } from "../ui/controls.js";
import { fill, h, heading, qrCode, section } from "../ui/dom.js";

/** @import { Screen } from "../page.js" */
/** @import { Visit } from "../visit.js" */

/** @type {(visit: Visit) => Screen} */
export function receiveScreen(visit) {
  const shown = h("div.stack", { "aria-live": "polite" });
  async function make() {
    const { address, qr } = await visit.call("POST /api/address", {});
    const written = h(
      "div.tight",
      h("p", h("code", address)),
      h(
        "div.row",
        button("button", "Copy the address", () => copy(address)),
      ),
    );
    fill(
      shown,
      section(
        "Show this to the sender, and to nobody else",
        h("div.split.address", qrCode(qr, "The address as a QR code"), written),
      ),
    );
  }
  return {
    title: "Receive",
    top: [
      heading(
        "Receive a record",
        "Give a lab or hospital an address, and they can add one file to your records, even while this page is closed.",
      ),
      h(
        "div.card.split",
        h("div.tight", h("p", "An address works once. It does not let anyone read, share or erase anything.")),
        button("button.primary", "Make an address", make),
      ),
      shown,
    ],
  };
}
