// Where the page is: at a deck, in the list of takes, or in one of them. The address says which,
// so that Back and Reload work.

import { send } from "./link.js";
import { stop } from "./player.js";
import { onChange, store, update } from "./store.js";

const place = () => new URLSearchParams(location.hash.slice(1));
let lastDeck = 0;

/** Ask for the place in the address. The server starts every connection at deck 0. */
export function arrive() {
  const name = place().get("take");
  if (store.playing) stop();
  if (name !== null) {
    update({ opening: name });
    send({ type: "open", name }, (reason) => store.opening === name && showList(reason));
  } else if (place().has("takes")) {
    update({ listing: true, opening: null });
    send({ type: "close" });
  } else {
    lastDeck = Number(place().get("deck")) || 0;
    update({ listing: false, opening: null });
    if (location.hash || store.take) send({ type: "watch", deck: lastDeck });
  }
}

function go(hash) {
  if (location.hash !== hash) history.pushState(null, "", hash);
  arrive();
}

export const watch = (deck = lastDeck) => go(`#deck=${deck}`);
export const openTake = (take) => go(`#${new URLSearchParams({ take })}`);

export function showList(refusal = "") {
  store.refusal = refusal;
  go("#takes");
}

function follow() {
  if (store.take && store.opening !== null && store.take.listed === store.opening)
    update({ listing: false, opening: null });
  if (store.offline || store.opening !== null) return;
  // A folder has no deck to start at, and the address may be left from an earlier run.
  if (store.listing && !store.folder && store.decks.length) redirect("#deck=0");
  if (!store.listing && store.folder && !store.decks.length && !store.take?.listed)
    redirect("#takes");
}

function redirect(hash) {
  history.replaceState(null, "", hash);
  arrive();
}

export function keepPlace() {
  addEventListener("popstate", arrive);
  onChange(follow);
}
