// Record, Stop and Next take, for the deck in view or the one with a given number.

import { toast } from "./dom.js";
import { send } from "./link.js";
import { askForNextTake, askToConfirm } from "./panels/dialogs.js";
import { store } from "./store.js";

/** With a single deck there is no doubt which is meant, even while an earlier take is in view. */
function deckInHand() {
  if (store.decks.length === 1) return 0;
  return store.listing ? null : store.take?.deck;
}

export function record(deck = deckInHand()) {
  if (store.decks[deck]?.state === "standby") send({ type: "record", deck });
  else if (!store.decks[deck] && store.decks.length)
    toast("Press Record on the deck that you mean.");
}

export async function prepare(deck = deckInHand(), draft = {}) {
  const status = store.decks[deck];
  if (!status?.transport) return;
  const { type, name, notes } = await askForNextTake(status, draft);
  // What was typed is offered again if it is refused. A name left alone goes on being counted.
  const retry = (reason) => prepare(deck, { name, notes, reason });
  if (type) send({ type, deck, notes, name: name === status.next_name ? null : name }, retry);
}

export async function stop(deck = deckInHand()) {
  const { name, take, transport } = store.decks[deck];
  const then = transport ? "The deck returns to standby." : "It cannot be resumed.";
  if (await askToConfirm(`Stop ${name}?`, `The take is finished and kept. ${then}`, "Stop"))
    send({ type: "stop", take });
}

export async function nextTake() {
  const { take, next_name: name } = store.decks[deckInHand()];
  const next = name ? `The next, ${name},` : "The next";
  const consequence = `This take is finished and kept. ${next} begins with the very next sample.`;
  if (await askToConfirm("Start the next take?", consequence, "Next take"))
    send({ type: "next_take", take });
}
