// The way in from a relay: whose records, under which invitation, and which organisations they trust.
import { enterAsHolder, isHolder } from "../holder/entrance.js";
import { failureOf } from "../line/failure.js";
import { loadAhead, RelayedLine, welcome } from "../line/relayed.js";
import { here } from "../ui/address.js";
import { button, changed, notify } from "../ui/controls.js";
import { h, showWhose } from "../ui/dom.js";
import { day } from "../ui/words.js";
import { Visit } from "../visit.js";
import { isWhole, takeLink } from "./link.js";
import { announceLock } from "./locking.js";
import { askName, newcomer } from "./newcomer.js";
import { dropOffer, keepOffer, redeemOffer, waitingOffer } from "./offer.js";
import { calledOf, everyone, find, unclaimed } from "./people.js";
import { choosePerson, unlock } from "./returning.js";
import { checkRoots } from "./roots.js";
import { confirmSheet } from "./sheet.js";
import { Steps } from "./steps.js";

/** @import { Welcome } from "../page.js" */
/** @import { Link } from "./link.js" */
/** @import { Unlocked } from "./unlocked.js" */

const LAST_PERSON = "maskledger.last";

/** @type {(signal: AbortSignal) => Promise<Visit>} */
export async function enter(signal) {
  if (!isSecureContext) throw new Error("This site must be opened over https.");
  loadAhead();
  const steps = new Steps(signal);
  if (isHolder()) return enterAsHolder(steps);
  everyone(); // which moves an earlier release's invitation to its key, before a link can replace it
  const link = takeLink();
  if (link?.offer) keepOffer(link.offer);
  else if (link) await receive(steps, link);
  const unlocked = await identify(steps, link);
  if (!unlocked) return enterAsSender(steps);
  steps.ifAbandoned(() => unlocked.line.close());

  if (!unlocked.person.name) unlocked.change({ name: await askName(steps) });
  showWhose(unlocked.person.name);
  await takeInvitation(steps, unlocked);
  const { pool, notices: sendsMail } = await checkInvitation(steps, unlocked);
  const { roots, names } = await checkRoots(steps, unlocked.line, unlocked.person.roots);
  unlocked.change({ roots, names: roots === unlocked.person.roots ? { ...names, ...unlocked.person.names } : names });
  const hasNewSheet = unlocked.person.unconfirmed;
  if (hasNewSheet) await confirmSheet(steps, unlocked);
  if (unlocked.passkey && !unlocked.person.spare) {
    await steps
      .wait("Keeping a spare that only your passkey opens…", () => unlocked.keepSpare())
      .catch((thrown) => {
        return steps.tell(
          "Keep your sheet",
          `Your passkey alone cannot bring back your key yet. ${failureOf(thrown).message}`,
        );
      });
  }
  unlocked.keepSpare().catch(() => {}); // the earlier spare still works, and the next unlocking tries again

  if (sessionStorage.getItem(LAST_PERSON) !== unlocked.person.id) history.replaceState(null, "", "/");
  if (waitingOffer()) history.replaceState(null, "", "#/connect");
  sessionStorage.setItem(LAST_PERSON, unlocked.person.id);
  addEventListener("storage", () => followOtherTabs(unlocked), { signal });
  return new Visit(unlocked.line, { name: unlocked.person.name, hasKey: true, pool, unlocked, sendsMail, hasNewSheet });
}

/** @type {(steps: Steps, link: Link) => Promise<void>} */
async function receive(steps, { invitation, rest }) {
  if (!isWhole(invitation)) {
    return steps.tell(
      "This link is not whole",
      "Part of it is missing or changed. Copy all of it, or scan its code again.",
    );
  }
  try {
    await steps.wait("Checking your invitation…", () => welcome(invitation));
    unclaimed.invitation = invitation;
  } catch (thrown) {
    if (failureOf(thrown).code !== "forbidden") throw thrown;
    const advice = rest
      ? "Your key still works: open a new link from your hospital, and type the key there."
      : "Ask your hospital for a new one.";
    await steps.tell("This invitation has ended", `It has run out, or was withdrawn. ${advice}`);
  }
}

/**
 * Resolves to nobody for someone who only sends a file.
 * @type {(steps: Steps, link?: Link) => Promise<Unlocked | undefined>}
 */
async function identify(steps, link) {
  if (here().screen === "send" && unclaimed.invitation && everyone().length === 0) return undefined;
  const holders = everyone().filter(({ invitation }) => !unclaimed.invitation || invitation === unclaimed.invitation);
  let person = holders.length === 1 && !link?.rest && !link?.offer ? holders[0] : undefined;
  for (let scanned = link?.rest ? link : undefined; ; person = scanned = undefined) {
    if (!person && !scanned && everyone().length > 0) person = await choosePerson(steps);
    if (!person && !unclaimed.invitation && waitingOffer()) await inviteByOffer(steps);
    const found = person ? await unlock(steps, person) : await newcomer(steps, scanned);
    if (found === "sender") return undefined;
    if (found) return found;
  }
}

/**
 * A link that ends sooner than the person's own may be an old one.
 * @type {(steps: Steps, unlocked: Unlocked) => Promise<void>}
 */
async function takeInvitation(steps, unlocked) {
  const [offered, own] = [unclaimed.invitation, unlocked.person.invitation];
  if (!offered || offered === own) return void (unclaimed.invitation = "");
  /** @type {(invitation: string) => Promise<string>} */
  const endOf = (invitation) =>
    steps
      .wait("Checking your invitation…", () => welcome(invitation))
      .then(
        ({ expires }) => expires,
        () => "",
      );
  const [offeredEnd, ownEnd] = [await endOf(offered), await endOf(own)];
  const isOlder = offeredEnd !== "" && Date.parse(offeredEnd) < Date.parse(ownEnd);
  const lead = () =>
    `The link that you opened ends on ${day(offeredEnd)}. The invitation that you have lasts until ${day(ownEnd)}.`;
  const wanted = isOlder
    ? await steps.ask("This may be an old link", lead(), (answer) =>
        h(
          "div.row",
          button("button.primary", "Keep the one that I have", () => answer(false)),
          button("button", "Use this link", () => answer(true)),
        ),
      )
    : offeredEnd !== "";
  if (wanted) unlocked.change({ invitation: offered });
  unclaimed.invitation = "";
}

/**
 * It waits for a tap, since a mail's preview or an in-app browser must not use up the offer's one invitation.
 * @type {(steps: Steps) => Promise<void>}
 */
async function inviteByOffer(steps) {
  await steps.tell(
    "A link from your hospital",
    "It sets up your health records in this browser. Go on only in the browser that you mean to keep using.",
  );
  unclaimed.invitation = await redeemOffer(steps);
  if (!unclaimed.invitation) dropOffer();
}

/**
 * An offer renews an invitation that has ended.
 * @type {(steps: Steps, unlocked: Unlocked) => Promise<Welcome>}
 */
async function checkInvitation(steps, unlocked) {
  const { person } = unlocked;
  try {
    return await steps.wait("Opening your records…", () => welcome(person.invitation));
  } catch (thrown) {
    if (failureOf(thrown).code !== "forbidden") throw thrown;
  }
  const invitation = await redeemOffer(steps);
  if (invitation && invitation !== person.invitation) {
    unlocked.change({ invitation });
    return checkInvitation(steps, unlocked);
  }
  const lead = `Ask the hospital for a new link, open it here, and choose ${calledOf(person)}. The records are not lost.`;
  return steps.ask("Your invitation has ended", lead, () => h("div.row", button("button", "Lock", announceLock)));
}

/** @type {(unlocked: Unlocked) => void} */
function followOtherTabs(unlocked) {
  const now = find(unlocked.person.id);
  if (!now) return void dispatchEvent(new Event("lock"));
  if (now.invitation === unlocked.person.invitation) return;
  unlocked.change({});
  notify("This page now uses your new invitation.");
  changed();
}

/** @type {(steps: Steps) => Promise<Visit>} */
async function enterAsSender(steps) {
  const { invitation } = unclaimed;
  const line = new RelayedLine({ invitation, roots: unclaimed.roots, shelf: "maskledger-cache-sender" });
  steps.ifAbandoned(() => line.close());
  const { pool } = await steps.wait("Checking your invitation…", () => welcome(invitation));
  unclaimed.roots = (await checkRoots(steps, line, unclaimed.roots)).roots;
  history.replaceState(null, "", "#/send");
  return new Visit(line, { name: "", hasKey: false, pool });
}
