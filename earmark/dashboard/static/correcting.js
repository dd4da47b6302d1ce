// The edits. Those to several segments are one step to undo.

import { toast } from "./dom.js";
import { edit } from "./link.js";
import { chosenFlag, nearestBoundary } from "./listening.js";
import { askForLabel, editMarker } from "./panels/dialogs.js";
import {
  currentSegment,
  deck,
  edge,
  isOver,
  moment,
  pickedSegments,
  store,
  targets,
} from "./store.js";

const MIN_SEGMENT_SECONDS = 0.05;
// Just under the server's limit, which is about 250 segments.
const MAX_COMMAND_BYTES = 15000;

export const middle = (segment) => (segment.start + segment.end) / 2;

function editTogether(edits) {
  if (edits.length === 1) edit(edits[0].type, edits[0]);
  else if (new Blob([JSON.stringify(edits)]).size > MAX_COMMAND_BYTES)
    toast("That is too many segments for one edit. Select fewer.");
  else if (edits.length) edit("group", { edits });
}

export function mark() {
  // A recordist means now, wherever the cursor was left.
  const isRecordist = deck().live && !isOver() && !store.playing;
  const time = isRecordist ? Math.max(deck().elapsed, edge()) : moment();
  if (edit("marker", { time, note: "" })) editMarker({ start: time, detail: "" }, true);
}

export function relabel(label, segments = targets()) {
  if (label) editTogether(segments.map((each) => ({ type: "relabel", at: middle(each), label })));
}

export async function typeLabel(segments = targets()) {
  if (segments.length) relabel(await askForLabel(segments.length), segments);
}

export function toggleRestricted(segments = targets()) {
  const restricted = !segments.every((each) => each.restricted);
  editTogether(segments.map((each) => ({ type: "restrict", at: middle(each), restricted })));
}

/** At the cursor, or at both ends of a selected stretch. */
export function split() {
  if (!store.selection) return edit("split", { at: moment() });
  const boundaries = [0, ...store.segments.map(({ end }) => end)];
  const isNew = (time) => boundaries.every((each) => Math.abs(each - time) > MIN_SEGMENT_SECONDS);
  editTogether(
    Object.values(store.selection)
      .filter(isNew)
      .map((at) => ({ type: "split", at })),
  );
}

/** The selected segments, or else the current one and the next. */
export function merge() {
  const [picked, index] = [pickedSegments(), store.segments.indexOf(currentSegment())];
  const [first, ...rest] = picked.length > 1 ? picked : store.segments.slice(index, index + 2);
  if (rest.some(({ start }, at) => start !== (rest[at - 1] ?? first).end))
    return toast("Only segments that follow one another can be merged.");
  editTogether(rest.map(({ start }) => ({ type: "merge", at: start })));
}

export function moveNearestBoundary() {
  const at = nearestBoundary();
  if (at !== undefined) edit("move", { at, to: moment() });
}

/** The same verdict again takes it back. */
export function judgeFlag(verdict) {
  const flag = chosenFlag();
  if (!flag || flag.kind === "marker") return toast("Choose a flag first, with F or a click.");
  const { kind, start, channel } = flag;
  edit("verdict", { kind, start, channel, verdict: flag.verdict === verdict ? "" : verdict });
}

export const undo = () => edit("undo");
export const redo = () => edit("redo");
