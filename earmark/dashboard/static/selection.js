// Selecting a stretch of time, or several segments.

import { currentSegment, edge, pickedSegments, store, update } from "./store.js";
import { moveCursor } from "./view.js";
import { clamp } from "./words.js";

export function select(from, to) {
  const { rate } = store.take;
  const onSample = (time) => clamp(Math.round(time * rate) / rate, 0, edge());
  const [start, end] = [Math.min(from, to), Math.max(from, to)].map(onSample);
  if (!store.playing) moveCursor(start);
  update({ selection: end > start ? { start, end } : null, picked: [] });
}

export const selectNothing = () => update({ selection: null, picked: [], chosenFlag: null });

// The first is where a range begins, so their order is that in which they were picked.
const setPicked = (starts) => update({ picked: starts, selection: null });
const pickedOrCurrent = () => (store.picked.length ? store.picked : [currentSegment().start]);
const indexAt = (time) => store.segments.findIndex(({ start }) => start === time);

function pickUpTo(index) {
  const from = Math.max(0, indexAt(pickedOrCurrent()[0]));
  const range = store.segments.slice(Math.min(from, index), Math.max(from, index) + 1);
  const starts = range.map(({ start }) => start);
  setPicked(index < from ? starts.reverse() : starts);
}

/** Shift picks a range, and Ctrl adds or removes one. Says whether the click was either. */
export function pick({ start }, { shiftKey, ctrlKey, metaKey }) {
  const before = pickedOrCurrent();
  if (shiftKey) pickUpTo(indexAt(start));
  else if (!ctrlKey && !metaKey) return false;
  else if (store.picked.includes(start)) setPicked(before.filter((each) => each !== start));
  else setPicked([...new Set([...before, start])]);
  return true;
}

export function pickFurther(direction) {
  if (!currentSegment()) return;
  const index = indexAt(pickedOrCurrent().at(-1)) + direction;
  pickUpTo(clamp(index, 0, store.segments.length - 1));
}

/** The selected stretch, or the extent of the selected segments, or else null. */
export function selectedStretch() {
  const picked = pickedSegments();
  if (!picked.length) return store.selection;
  return { start: picked[0].start, end: picked.at(-1).end };
}

/** A segment that has gone, as in a merge, is no longer selected. */
export function forgetVanished() {
  const picked = store.picked.filter((start) => indexAt(start) >= 0);
  store.picked = picked.length > 1 ? picked : [];
}
