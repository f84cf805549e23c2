// The place where a person adds files, with the room that they have left.
import { picker } from "../files/picker.js";
import { add } from "../files/transfers.js";
import { welcome } from "../line/relayed.js";
import { fill, h } from "../ui/dom.js";
import { size } from "../ui/words.js";

/** @import { Visit } from "../visit.js" */

/** @type {(visit: Visit, signal: AbortSignal) => HTMLElement} */
export function addingPlace(visit, signal) {
  const { unlocked, pool } = visit.who;
  if (unlocked && pool) {
    const room = h("p.soft.small");
    /** @type {() => Promise<void>} */
    const showRoom = () =>
      welcome(unlocked.person.invitation).then(
        ({ bytes_left: left }) => fill(room, `${size(left)} of room left`),
        () => fill(room),
      );
    addEventListener("stored", showRoom, { signal });
    showRoom();
    return picker(true, (files) => add(visit, files, pool), room);
  }
  const pools = h("select");
  visit.call("GET /api/pools", {}).then(
    (all) =>
      fill(
        pools,
        all.map(({ name }) => h("option", { selected: name === "standard" }, name)),
      ),
    () => {}, // with no pool named, the usual one is taken
  );
  return picker(true, (files) => add(visit, files, pools.value), h("label.row.soft.small", "Into the pool", pools));
}
