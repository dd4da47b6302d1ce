// The lanes on one time axis, and the pointer's work on them.

import { Surface } from "../canvas.js";
import { $, make, setText, whenChanged } from "../dom.js";
import { edit } from "../link.js";
import { listenFrom, seek } from "../listening.js";
import { pick, select } from "../selection.js";
import { edge, isOver, onFrame, segmentAt, store, update } from "../store.js";
import { colour } from "../theme.js";
import { scrollTo, view, zoom } from "../view.js";
import { clamp } from "../words.js";
import { Axis, GUTTER } from "./axis.js";
import { lanesFor } from "./lanes.js";
import { READERS, hideReadout, showReadout } from "./readout.js";
import { Strip } from "./strip.js";

const GRAB_PIXELS = 6;
const BOUNDARY_PIXELS = 20;
const CLOSE_SECONDS = 1;
const LABEL_PIXELS = 12;
const DRAG_PIXELS = 4;
const WHEEL_PIXELS_PER_DOUBLING = 200;
const SHORTEST_SEGMENT_SECONDS = 0.1;

const axisOf = (surface) => new Axis(surface, view().start, view().span);

function build(lane) {
  const canvas = Object.assign(make("canvas"), { role: "img", ariaLabel: `${lane.name} lane` });
  const unit = make("small");
  const label = make("p", lane.name, ...(lane.ramp ? [make(`i.ramp.${lane.ramp}`)] : []), unit);
  const row = make(lane.plain ? "div.lane.ruler" : "div.lane", label, make("div.plot", canvas));
  row.classList.toggle("coarse", Boolean(lane.kind));
  row.style.setProperty("--least", `${lane.least}px`);
  row.style.setProperty("--grow", lane.grow ?? 0);
  $("lanes").append(row);
  return { lane, unit, surface: new Surface(canvas), strip: lane.kind && new Strip(lane) };
}

function drawScale(surface, scale) {
  let below = Infinity;
  for (const [text, share] of scale) {
    const y = clamp(surface.height * (1 - share), 6, surface.height - 5);
    if (below - y < LABEL_PIXELS) continue;
    surface.text(text, GUTTER - 4, (below = y), { align: "right" });
  }
}

/** Over a waveform, so that a cut can be judged against the sound. */
function drawBoundaries(surface, axis) {
  const shown = store.segments.slice(1).filter(({ start }) => axis.shows({ start, end: start }));
  if (shown.length > axis.width / BOUNDARY_PIXELS) return;
  for (const { start } of shown) surface.box(axis.x(start), 0, 1, surface.height, colour("edge"));
}

function draw({ lane, unit, surface, strip }) {
  if (!surface.clear()) return;
  const [axis, { height }] = [axisOf(surface), surface];
  drawScale(surface, lane.scale ?? []);
  axis.within(surface, () => {
    if (!lane.plain) surface.box(0, 0, axis.width, height, colour("well"));
    if (strip) strip.draw(surface, axis);
    else lane.paint(surface, axis);
    if (lane.rule)
      surface.box(0, Math.round(height * (1 - lane.rule)), axis.width, 1, colour("edge"));
    if (lane.selects) drawBoundaries(surface, axis);
    if (store.selection) axis.drawStretch(surface, store.selection);
    axis.drawCursor(surface, store.dragged?.to ?? store.cursor);
  });
  if (lane.unit) setText(unit, lane.unit());
}

/** The index of the committed segment whose start is under the pointer, or -1. */
function boundaryAt(time, axis) {
  const isNear = ({ start }) => Math.abs(start - time) < GRAB_PIXELS * axis.perPixel;
  return store.segments.findIndex(
    (segment, index) => index && !segment.provisional && isNear(segment),
  );
}

/** A press becomes a click, a scroll, a selection on a waveform, or the move of a boundary. */
function bindPointer({ lane, surface }) {
  const { canvas } = surface;
  const timeOf = (event) => axisOf(surface).timeOf(event, canvas);
  const grabbed = (event) =>
    lane.name === "Segments" ? boundaryAt(timeOf(event), axisOf(surface)) : -1;
  let press = null;

  canvas.onpointerdown = (event) => {
    if (event.button || !event.isPrimary || !store.take) return;
    const index = grabbed(event);
    const around = index > 0 && store.segments.slice(index - 1, index + 1);
    press = { x: event.clientX, time: timeOf(event), start: view().start, around, moved: false };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    if (!press) return (canvas.style.cursor = grabbed(event) > 0 ? "col-resize" : "");
    press.moved ||= Math.abs(event.clientX - press.x) > DRAG_PIXELS;
    if (!press.moved) return;
    if (press.around) dragBoundary(...press.around, timeOf(event));
    else if (lane.selects && event.pointerType !== "touch") select(press.time, timeOf(event));
    else scrollTo(press.start - (event.clientX - press.x) * axisOf(surface).perPixel);
  };
  canvas.onpointerup = (event) => {
    if (store.dragged) edit("move", { at: store.dragged.from, to: store.dragged.to });
    else if (press && !press.moved) click(lane, press.time, event);
  };
  canvas.onlostpointercapture = () => {
    press = null;
    update({ dragged: null });
  };
  canvas.addEventListener("wheel", (event) => turnWheel(event, axisOf(surface), timeOf(event)), {
    passive: false,
  });
}

function click(lane, time, event) {
  const segment = lane.name === "Segments" && segmentAt(time);
  if (segment && pick(segment, event)) return;
  if (lane.selects && event.shiftKey) select(store.cursor ?? time, time);
  else (lane.plain || lane.selects ? seek : listenFrom)(time);
}

function bindReadout({ lane, surface }) {
  const { canvas } = surface;
  canvas.addEventListener("pointermove", (event) => {
    const { pointerType, buttons, offsetX, offsetY } = event;
    const axis = axisOf(surface);
    const [time, share] = [axis.timeOf(event, canvas), 1 - offsetY / surface.height];
    const read = lane.read ?? READERS[lane.name];
    if (pointerType === "touch" || buttons || offsetX < GUTTER || time >= edge()) hideReadout();
    else showReadout(event, [axis.clock(time), ...read(time, share, axis.perPixel)]);
  });
  canvas.addEventListener("pointerleave", hideReadout);
}

function dragBoundary(before, after, time) {
  const to = clamp(
    time,
    before.start + SHORTEST_SEGMENT_SECONDS,
    after.end - SHORTEST_SEGMENT_SECONDS,
  );
  const { rate } = store.take;
  update({ dragged: { from: after.start, to: Math.round(to * rate) / rate } });
}

/** A plain turn of the wheel is left to scroll the page. */
function turnWheel(event, axis, time) {
  const sideways = event.shiftKey ? event.deltaX || event.deltaY : event.deltaX;
  if (event.ctrlKey || event.metaKey) zoom(2 ** (event.deltaY / WHEEL_PIXELS_PER_DOUBLING), time);
  else if (event.shiftKey || Math.abs(sideways) > Math.abs(event.deltaY)) {
    scrollTo(view().start + sideways * axis.perPixel);
  } else return;
  event.preventDefault();
}

export function showTimeline() {
  let rows = [];
  const rebuild = () => {
    rows.forEach(({ surface }) => surface.close());
    $("lanes").replaceChildren();
    rows = lanesFor(store.take?.channels ?? 0).map(build);
    rows.forEach(bindPointer);
    rows.forEach(bindReadout);
  };
  const inputs = () => {
    const axis = axisOf(rows[0].surface);
    const { seriesVersion, looksVersion, segments, flags, chosenFlag, dragged, cursor } = store;
    const cursorPixel = cursor === null ? null : axis.x(cursor);
    const lists = [
      segments,
      flags,
      chosenFlag,
      dragged,
      store.selection,
      store.picked,
      store.channel,
    ];
    // Live, the view moves on when a series does, and not with each reading of the meters.
    const place = isOver() ? [axis.start, axis.perPixel] : [store.viewStart, store.span];
    return [...place, cursorPixel, seriesVersion, looksVersion, ...lists];
  };
  onFrame(whenChanged(() => [store.take?.channels], rebuild));
  // So close in, the other lanes are a few smeared columns, and the waveforms take their room.
  onFrame(() =>
    $("lanes").classList.toggle("close", view().span < Math.min(CLOSE_SECONDS, edge())),
  );
  // A reading must not stay while the lanes move on beneath it.
  onFrame(whenChanged(() => [Math.floor(view().start), view().span], hideReadout));
  onFrame(whenChanged(inputs, () => rows.forEach(draw)));
}
