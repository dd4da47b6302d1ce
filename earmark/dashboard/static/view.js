// Which stretch of the take is in view, and where the cursor is.

import { LIVE_SPAN_SECONDS, edge, isOver, moment, store, update } from "./store.js";
import { clamp } from "./words.js";

const SHORTEST_LIVE_SPAN_SECONDS = 2;
const SHORTEST_SPAN_SAMPLES = 32;
const LONGEST_LIVE_SPAN_SECONDS = 120;
const TIME_DIGITS = 6;
const REVEAL_MARGIN = 0.1;

const lastStart = (span) => Math.max(0, edge() - span);
const shortestSpan = (isMoving) =>
  isMoving ? SHORTEST_LIVE_SPAN_SECONDS : SHORTEST_SPAN_SAMPLES / (store.take?.rate ?? 1);
const longestSpan = () => Math.max(edge(), isOver() ? 0.1 : LONGEST_LIVE_SPAN_SECONDS);

/** {start, end, span} in seconds. A span of Infinity in the store is the whole take. */
export function view() {
  const span = Math.min(store.span, longestSpan());
  const start = clamp(store.viewStart ?? Infinity, 0, lastStart(span));
  return { start, end: start + span, span };
}

const isFollowing = () => store.viewStart === null && store.cursor === null;
export const scrollTo = (start) => update({ viewStart: clamp(start, 0, lastStart(view().span)) });
export const showWhole = () => update({ span: Infinity, viewStart: null });
export const isLive = () => isFollowing() && store.span < Infinity;

export function followLive() {
  const span = store.span < Infinity ? store.span : LIVE_SPAN_SECONDS;
  update({ span, viewStart: null, cursor: null, chosenFlag: null, selection: null, picked: [] });
}

/** Zoom about `pivot`, or else about the cursor, or stay live. */
export function zoom(factor, pivot) {
  const { start, end, span: before } = view();
  const staysLive = pivot === undefined && isFollowing();
  const span = clamp(before * factor, shortestSpan(staysLive), longestSpan());
  if (span >= longestSpan()) return showWhole();
  if (staysLive) return update({ span });
  pivot ??= moment() >= start && moment() <= end ? moment() : (start + end) / 2;
  update({ span, viewStart: Math.max(0, pivot - ((pivot - start) * span) / before) });
}

/** Fill the view with a stretch, and a little on either side. */
export function zoomTo({ start, end }) {
  const span = Math.max((end - start) * (1 + 2 * REVEAL_MARGIN), shortestSpan(false));
  update({ span, viewStart: Math.max(0, (start + end - span) / 2) });
}

/** Put the cursor at `time`, and scroll only if it would be out of sight. */
export function moveCursor(time) {
  const { start, end, span } = view();
  // As the take rounds its times, so that after a split the cursor is in the second part.
  const cursor = clamp(Number(time.toFixed(TIME_DIGITS)), 0, edge());
  const isInView = cursor >= start && cursor <= end;
  update({ cursor, viewStart: isInView ? start : Math.max(0, cursor - span * REVEAL_MARGIN) });
}
