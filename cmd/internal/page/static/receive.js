// A one-use address, to which a lab can send a record.
import { post } from "./api.js";
import { button, fill, h, heading, notify, qrCode, section } from "./dom.js";

/** @type {() => import("./app.js").Page<never>} */
export function receivePage() {
  const shown = h("div.stack", { "aria-live": "polite" });
  const make = button("button.primary", "Make an address", "make", async () => {
    const { address, qr } = await post("address");
    const copy = button("button", "Copy the address", "copy", () => navigator.clipboard.writeText(address).then(() => notify("Copied.")));
    fill(shown, section("Show this to the sender, and to nobody else",
      h("div.split.address", qrCode(qr, "The address as a QR code"), h("div.tight", h("p", h("code", address)), h("div.row", copy)))));
  });
  return {
    title: "Receive",
    top: [
      heading("Receive a record", "Give a lab or hospital an address, and they can add one file to your records, even while this page is closed."),
      h("div.card.split", h("div.tight", h("p", "An address works once. It does not let anyone read, share or erase anything.")), make), shown,
    ],
  };
}
