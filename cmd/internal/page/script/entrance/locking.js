// Locks every tab at once: at the button, or when none has been used for a while.

export const IDLE_MINUTES = 10;

const LAST_USE = "maskledger.used";
const tabs = new BroadcastChannel("maskledger.lock");

/** Whether a key is unwrapped in this tab, or a person has begun to set one up. */
let open = false;
let usedHere = Date.now();

export function noteUnlocked() {
  open = true;
  usedHere = Date.now();
}

export function announceLock() {
  tabs.postMessage("lock");
  dispatchEvent(new Event("lock"));
}

/**
 * It goes by the clock, since a phone stops timers while it sleeps.
 * @type {(isWorking: () => boolean, lock: () => void) => void}
 */
export function watchForLock(isWorking, lock) {
  function lockThisTab() {
    if (!open) return;
    open = false;
    history.replaceState(null, "", "/");
    lock();
  }
  function noteUse() {
    if (Date.now() - usedHere < 1000) return;
    usedHere = Date.now();
    localStorage.setItem(LAST_USE, String(usedHere));
  }
  function lockIfIdle() {
    if (isWorking()) noteUse();
    const lastUse = Math.max(usedHere, Number(localStorage.getItem(LAST_USE)) || 0);
    if (open && Date.now() - lastUse > IDLE_MINUTES * 60000) announceLock();
  }
  tabs.onmessage = lockThisTab;
  addEventListener("lock", lockThisTab);
  for (const name of ["pointerdown", "keydown", "wheel"]) {
    addEventListener(name, lockIfIdle, { capture: true, passive: true }); // the first touch after a sleep must not count as use
    addEventListener(name, noteUse, { capture: true, passive: true });
  }
  document.addEventListener("visibilitychange", lockIfIdle);
  setInterval(lockIfIdle, 5000);
}
