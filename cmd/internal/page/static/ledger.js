// The public view: pools, epochs, blocks and the audit.
import { post } from "./api.js";
import { button, fill, h, heading, section, theirs } from "./dom.js";
import { count, moment, organisation, size } from "./words.js";

/**
 * @typedef {{number: number, prepared_by: string, started: string}} Epoch
 * @typedef {{name: string, records: number, due?: string, preparation: number, epoch: Epoch, epochs?: Epoch[]}} Pool
 * @typedef {{height: number, published: string, record: {id: string, pool: string, size: number}}} Block
 * @typedef {{faults: {kind: string, block?: number, record?: string, detail: string}[], warnings: string[], not_checked: string[], checked: Record<string, number>}} Report
 */

/** @type {(due: string) => string} */
function countdown(due) {
  const left = Math.round((new Date(due) - Date.now()) / 1000);
  const s = Math.abs(left);
  const clock = [Math.floor(s / 3600) % 24, Math.floor(s / 60) % 60, s % 60].map((part) => String(part).padStart(2, "0")).join(":");
  return `${left < 0 ? "Overdue by " : ""}${s >= 86400 ? `${Math.floor(s / 86400)}d ` : ""}${clock}`;
}

setInterval(() => document.querySelectorAll("[data-due]").forEach((timer) => fill(timer, countdown(timer.dataset.due))), 1000);

/** @type {(pools: Pool[]) => HTMLElement[]} */
function drawPools(pools) {
  const makers = [...new Set(pools.flatMap((pool) => pool.epochs ?? []).map((epoch) => organisation(epoch.prepared_by)))].sort();
  // Each organisation has a letter as well as a colour.
  const letter = (maker) => String.fromCharCode(65 + (makers.indexOf(maker) % 26));
  const tile = (tag, maker) => `${tag}.epoch.maker-${makers.indexOf(maker) % 6}`;
  const card = (pool) => section(pool.name,
    h("div.tight", h("p.soft.small", "Next epoch"),
      pool.due ? h("p.countdown", { "data-due": pool.due, role: "timer" }, countdown(pool.due)) : h("p.countdown", "On demand"),
      h("p.soft.small", `${count(pool.records, "record")} · ${pool.preparation === 1 ? "prepared" : pool.preparation ? "being prepared" : "not prepared yet"}`)),
    h("ol.epochs", { "aria-label": `Recent epochs of ${pool.name}` }, (pool.epochs ?? []).map((epoch) => {
      const maker = organisation(epoch.prepared_by);
      const label = `Epoch ${epoch.number}, made by ${maker} on ${moment(epoch.started)}`;
      return h(tile("li", maker), { title: label, "aria-label": label }, h("b", String(epoch.number)), letter(maker));
    })));
  const legend = makers.map((maker) => h("span", h(tile("span", maker), letter(maker)), " ", theirs(maker)));
  return [h("p.row.small", h("span.soft", "Recent epochs were made by"), legend), h("div.pools", pools.map(card))];
}

/** @type {(blocks: Block[]) => HTMLElement} */
function drawBlocks(blocks) {
  if (blocks.length === 0) return h("p.soft", "The chain is empty.");
  return h("table", h("thead", h("tr", ["Block", "Record", "Pool", "Size", "Published"].map((name) => h("th", { scope: "col" }, name)))),
    h("tbody", blocks.toReversed().map(({ height, record, published }) =>
      h("tr", [String(height), h("code", record.id.slice(0, 8)), record.pool, size(record.size), moment(published)].map((cell) => h("td", cell))))));
}

/** @type {(report: Report) => import("./dom.js").Child} */
function drawReport({ faults, warnings, not_checked: skipped, checked }) {
  return [
    h("div.row", faults.length ? h("span.tag.bad", `Found ${count(faults.length, "fault")}`) : h("span.tag.good", "The audit passed"),
      h("span.soft.small", `Checked ${count(checked.blocks, "block")}, ${count(checked.ciphertexts, "ciphertext")}, ${count(checked.keys, "key")} and ${count(checked.peers, "peer")}.`)),
    faults.map((f) => h("p.error", h("strong", f.kind), f.block && `, block ${f.block}`, f.record && `, record ${f.record.slice(0, 12)}`, ": ", theirs(f.detail))),
    warnings.map((warning) => h("p.note", theirs(warning))),
    skipped.map((what) => h("p.soft.small", "Not checked: ", theirs(what))),
  ];
}

/** @type {() => import("./app.js").Page<{pools: Pool[], blocks: Block[]}>} */
export function ledgerPage() {
  const findings = h("div.stack", { role: "status" });
  const audit = button("button.primary", "Run the audit", "audit", async () => {
    fill(findings, h("progress", { "aria-label": "The audit is running" }));
    fill(findings, await post("audit").then(drawReport, (error) => h("p.error", error.message)));
  });
  return {
    title: "Ledger",
    top: [heading("The ledger", "Records live in pools. At each new epoch a pool's locks are changed, which ends every approval that has no date."),
      h("section.card.stack", h("div.split", h("div.tight", h("h2", "Audit"), h("p.soft", "Check every block, signature and key on this computer, without reading any record.")), audit), findings)],
    source: "ledger",
    draw: ({ pools, blocks }) => [drawPools(pools), section("Latest blocks", drawBlocks(blocks))],
  };
}
