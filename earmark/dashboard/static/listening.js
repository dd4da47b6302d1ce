// Moving through a take, and choosing what to hear.

import { toast } from "./dom.js";
import { command } from "./link.js";
import { audition, play, stop } from "./player.js";
import { selectedStretch } from "./selection.js";
import { currentSegment, deck, edge, isOver, isReplaying, moment, store, update } from "./store.js";
import { followLive, moveCursor, zoomTo } from "./view.js";
import { clock, flagText, percent, sentence } from "./words.js";

const LEAD_IN_SECONDS = 1;
const FLAG_SPAN_SECONDS = 60;
const EITHER_SIDE_SECONDS = 2;
// Around a flag of no length, such as a click.
const FLAG_MARGIN_SECONDS = 0.02;

/** Put the cursor at `time`, and keep playing if the take was playing. */
export function seek(time) {
  Object.assign(store, { chosenFlag: null, selection: null, picked: [] });
  moveCursor(time);
  if (store.playing) play(store.cursor);
}

/** While any source runs, a click makes no sound, which a microphone might pick up. */
export function listenFrom(time) {
  seek(time);
  const isListening = store.decks.some((status) => status.live && !isOver(status));
  if (isOver() && !isListening && store.take.audible && !store.playing) play(store.cursor);
}

export function goToFlag(flag) {
  store.span = Math.min(Math.max(store.span, 4 * LEAD_IN_SECONDS), FLAG_SPAN_SECONDS);
  listenFrom(flag.start - (isOver() ? LEAD_IN_SECONDS : 0));
  update({ chosenFlag: flag });
}

export const isSameFlag = (one, other) =>
  one.start === other?.start && one.kind === other.kind && one.channel === other.channel;
export const chosenFlag = () => store.flags.find((flag) => isSameFlag(flag, store.chosenFlag));

export function stepFlag(direction) {
  const { flags } = store;
  const chosen = flags.indexOf(chosenFlag());
  const passed = flags.filter((flag) => flag.start < moment()).length;
  const index = chosen >= 0 ? chosen + direction : direction > 0 ? passed : passed - 1;
  const flag = flags.at(index % flags.length);
  if (!flag) return toast("There are no flags.");
  goToFlag(flag);
  toast(`${clock(flag.start)} ${flagText(flag, store.take.channels)}`);
}

/** Step through the segments that no one has corrected, from the least confident up. */
export function stepDoubt(direction) {
  const order = (one, other) =>
    direction * (one.confidence - other.confidence || one.start - other.start);
  const queue = store.segments.filter((each) => !each.edited && !each.provisional).sort(order);
  const next =
    queue.find((each) => !store.lastDoubt || order(each, store.lastDoubt) > 0) ?? queue[0];
  if (!next) return toast("There are no segments left to check.");
  store.lastDoubt = next;
  listenFrom(next.start);
  toast(`${clock(next.start)} ${sentence(next.label)}, ${percent(next.confidence)} sure`);
}

export function stepSegment(direction) {
  const segment = store.segments[store.segments.indexOf(currentSegment()) + direction];
  if (segment) listenFrom(segment.start);
}

export function togglePlay() {
  if (store.playing) stop();
  else if (isReplaying()) command("pause", { paused: deck().state !== "paused" });
  else if (store.selection) audition(store.selection);
  else if (isOver() && moment() >= edge() - LEAD_IN_SECONDS / 10) play(0);
  else if (store.cursor !== null) play(store.cursor);
}

const widened = ({ start, end }, margin) => ({ start: start - margin, end: end + margin });

/** What is selected, or else the chosen flag with `margin` either side, or else the segment. */
function stretchInHand(margin) {
  return selectedStretch() ?? (chosenFlag() ? widened(chosenFlag(), margin) : currentSegment());
}

export function toggleLoop() {
  const stretch = stretchInHand(LEAD_IN_SECONDS);
  if (store.looping) stop();
  else if (stretch) audition(stretch, { loops: true });
}

export function zoomToSelection() {
  const stretch = stretchInHand(FLAG_MARGIN_SECONDS);
  if (!stretch) return;
  if (chosenFlag() && !store.looping) {
    stop();
    moveCursor(chosenFlag().start);
  }
  zoomTo(stretch);
}

export function nearestBoundary() {
  const distance = (time) => Math.abs(time - moment());
  const boundaries = store.segments.slice(1).map(({ start }) => start);
  return boundaries.sort((one, other) => distance(one) - distance(other))[0];
}

export function playAcrossBoundary() {
  const time = nearestBoundary();
  if (time === undefined) return toast("There is no boundary.");
  moveCursor(time);
  audition(widened({ start: time, end: time }, EITHER_SIDE_SECONDS), { returnTo: time });
}

/** All of them, then each in turn. */
export function hearNextChannel() {
  const { channels } = store.take;
  if (channels > 1) update({ channel: store.channel === channels ? null : store.channel + 1 });
}

export function toggleHearing() {
  if (!store.hearing && deck().speed !== 1) command("speed", { speed: 1 });
  update({ hearing: !store.hearing });
}

export function returnToLive() {
  if (isOver()) return;
  stop();
  followLive();
}
