// A card for each deck, when there are several or another take is in view.

import { $, make, mirror, setText, whenChanged } from "../dom.js";
import { watch } from "../places.js";
import { isOver, isStandby, onFrame, store, watchedDeck } from "../store.js";
import { prepare, record, stop } from "../transport.js";
import { clock, kindName, sentence, stateName } from "../words.js";
import { levelShare } from "./meters.js";

function urgency({ alarms, state }) {
  if (alarms.some((alarm) => !alarm.acknowledged)) return 2;
  return alarms.length || state === "failed" ? 1 : 0;
}

function createCard() {
  const name = make("button.name", make("strong"));
  const [next, press] = [make("button.next"), make("button.press")];
  const parts = [name, make("b.state"), make("b.time"), make("span.sound"), make("i.gauge")];
  const card = make("div.deck", ...parts, next, press);
  card.onclick = ({ target }) => {
    const { number } = card.item;
    if (target === next) prepare(number);
    else if (target === press) (isStandby(card.item) ? record : stop)(number);
    else watch(number);
    target.blur();
  };
  return card;
}

function drawCard(card, status) {
  const [name, state, time, sound, , next, press] = card.children;
  const alarm = status.alarms.findLast((each) => !each.acknowledged) ?? status.alarms.at(-1);
  const label = status.label && !isOver(status) ? sentence(status.label) : "";
  const [words, tone] = stateName(status);
  const action = isStandby(status) ? "Record" : "Stop";
  setText(name.firstChild, status.name);
  setText(state, words);
  setText(time, isStandby(status) ? "" : clock(status.elapsed));
  setText(sound, alarm ? `⚠ ${kindName(alarm, status.channels)}` : label);
  setText(next, `Next: ${status.next_name}`);
  setText(press, action);
  press.ariaLabel = `${action} ${status.name}`;
  next.hidden = !status.transport || isOver(status);
  press.hidden = !status.live || isOver(status);
  press.disabled = Boolean(store.offline) || status.state === "finishing";
  card.dataset.tone = tone;
  card.style.setProperty("--share", isOver(status) ? 0 : levelShare(status.peak ?? -Infinity));
  card.classList.toggle("trouble", urgency(status) > 0);
  card.ariaCurrent = status.number === watchedDeck();
}

function draw() {
  const isNeeded = store.decks.length > 1 || watchedDeck() === null;
  const decks = isNeeded ? store.decks.map((each, number) => ({ ...each, number })) : [];
  // Trouble comes first, except that a Record button must never move from under the pointer.
  if (!decks.some((each) => each.transport))
    decks.sort((one, other) => urgency(other) - urgency(one));
  $("decks").hidden = !decks.length;
  mirror($("decks"), decks, createCard, drawCard);
}

export const showDecks = () =>
  onFrame(whenChanged(() => [store.decks, watchedDeck(), store.offline], draw));
