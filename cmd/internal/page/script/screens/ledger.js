// The public view: pools, epochs, blocks and the audit.
import { failureOf } from "../line/failure.js";
import { loader } from "../stage.js";
import { button } from "../ui/controls.js";
import { fill, h, heading, section, theirs } from "../ui/dom.js";
import { count, moment, size } from "../ui/words.js";

/** @import { Child, Screen } from "../page.js" */
/** @import { Epoch, Block, PoolStatus, Report } from "../types.js" */
/** @import { Visit } from "../visit.js" */

/** @type {(due: string) => string} */
function countdown(due) {
  const left = Math.round((Date.parse(due) - Date.now()) / 1000);
  const days = Math.floor(Math.abs(left) / 86400);
  const clock = new Date(Math.abs(left) * 1000).toISOString().slice(11, 19);
  return `${left < 0 ? "Overdue by " : ""}${days > 0 ? `${days}d ` : ""}${clock}`;
}

function tickCountdowns() {
  for (const timer of document.querySelectorAll("[data-due]"))
    fill(timer, countdown(timer.getAttribute("data-due") ?? ""));
}

/** @type {(visit: Visit, pools: PoolStatus[]) => Child} */
function drawPools({ names }, pools) {
  /** @type {(epoch: Epoch) => string} */
  const makerOf = (epoch) => names.organisation(epoch.prepared_by);
  const makers = [...new Set(pools.flatMap((pool) => pool.epochs ?? []).map(makerOf))].sort();
  /** @type {(maker: string) => string} each organisation has a letter as well as a colour */
  const letter = (maker) => String.fromCharCode(65 + (makers.indexOf(maker) % 26));
  /** @type {(maker: string) => string} */
  const tile = (maker) => `epoch.maker-${makers.indexOf(maker) % 6}`;
  /** @type {(epoch: Epoch) => HTMLElement} */
  function drawEpoch(epoch) {
    const maker = makerOf(epoch);
    const label = `Epoch ${epoch.number}, made by ${maker}${epoch.started ? ` on ${moment(epoch.started)}` : ""}`;
    return h(`li.${tile(maker)}`, { title: label, "aria-label": label }, h("b", String(epoch.number)), letter(maker));
  }
  const cards = pools.map(({ name, due, records, preparation, epochs = [] }) => {
    const timer = due
      ? h("p.countdown", { "data-due": due, role: "timer" }, countdown(due))
      : h("p.countdown", "On demand");
    const readiness = preparation === 1 ? "prepared" : preparation > 0 ? "being prepared" : "not prepared yet";
    return section(
      name,
      h(
        "div.tight",
        h("p.soft.small", "Next epoch"),
        timer,
        h("p.soft.small", `${count(records, "record")} · ${readiness}`),
      ),
      h("ol.epochs", { "aria-label": `Recent epochs of ${name}` }, epochs.map(drawEpoch)),
    );
  });
  const legend = makers.map((maker) => h("span", h(`span.${tile(maker)}`, letter(maker)), " ", theirs(maker)));
  return [h("p.row.small", h("span.soft", "Recent epochs were made by"), legend), h("div.pools", cards)];
}

/** @type {(blocks: Block[]) => HTMLElement} */
function drawBlocks(blocks) {
  if (blocks.length === 0) return h("p.soft", "The chain is empty.");
  const head = h(
    "tr",
    ["Block", "Record", "Pool", "Size", "Published"].map((name) => h("th", { scope: "col" }, name)),
  );
  const rows = [...blocks].reverse().map(({ height, record, published }) => {
    const cells = [String(height), h("code", record.id.slice(0, 8)), record.pool, size(record.size), moment(published)];
    return h(
      "tr",
      cells.map((cell) => h("td", cell)),
    );
  });
  return h("table.blocks", h("thead", head), h("tbody", rows));
}

/** @type {(report: Report) => Child} */
function drawReport({ faults, warnings, not_checked: skipped, checked }) {
  const verdict =
    faults.length > 0
      ? h("span.tag.bad", `Found ${count(faults.length, "fault")}`)
      : h("span.tag.good", "The audit passed");
  const scope = `Checked ${count(checked.blocks, "block")}, ${count(checked.ciphertexts, "ciphertext")}, ${count(checked.keys, "key")} and ${count(checked.peers, "peer")}.`;
  return [
    h("div.row", verdict, h("span.soft.small", scope)),
    faults.map(({ kind, block, record, detail }) =>
      h(
        "p.error",
        h("strong", kind),
        block ? `, block ${block}` : "",
        record && `, record ${record.slice(0, 12)}`,
        ": ",
        theirs(detail),
      ),
    ),
    warnings.map((warning) => h("p.note", theirs(warning))),
    skipped.map((what) => h("p.soft.small", "Not checked: ", theirs(what))),
  ];
}

/** @type {(visit: Visit) => Screen} */
export function ledgerScreen(visit) {
  const overview = loader(() => visit.call("GET /api/ledger", {}));
  const findings = h("div.stack", { role: "status" });
  const audit = button("button.primary", "Run the audit", async () => {
    fill(findings, h("progress", { "aria-label": "The audit is running" }));
    fill(
      findings,
      await visit.call("POST /api/audit", {}).then(drawReport, (thrown) => h("p.error", failureOf(thrown).message)),
    );
  });
  const about = h(
    "div.tight",
    h("h2", "Audit"),
    h("p.soft", "Check every block, signature and key on this computer, without reading any record."),
  );
  const timer = setInterval(tickCountdowns, 1000);
  return {
    title: "Ledger",
    top: [
      heading(
        "The ledger",
        "Records live in pools. At each new epoch a pool's locks are changed, which ends every key that was handed out.",
      ),
      h("section.card.stack", h("div.split", about, audit), findings),
    ],
    load: overview.load,
    draw: () =>
      overview.data && [
        drawPools(visit, overview.data.pools),
        section("Latest blocks", drawBlocks(overview.data.blocks)),
      ],
    leave: () => clearInterval(timer),
  };
}
