// The whole take in one strip: its level in the colours of its segments, its flags, and the view.

import { Surface } from "../canvas.js";
import { $, setText, whenChanged } from "../dom.js";
import { Series } from "../series.js";
import { colourOf, edge, onFrame, segmentAt, store } from "../store.js";
import { colour } from "../theme.js";
import { scrollTo, view } from "../view.js";
import { clock, decibels } from "../words.js";
import { Axis, flagLook } from "./axis.js";
import { levelShare } from "./meters.js";

const FLAG_HEIGHT = 5;
const MIN_FRAME_PIXELS = 5;

const axisOf = (surface) => new Axis(surface, 0, Math.max(edge(), view().span));

function drawLevels(surface, axis) {
  const room = surface.height - FLAG_HEIGHT - 2;
  const peaks = new Map();
  const note = (x, column) => peaks.set(x, decibels(Math.max(...column)));
  const { live, whole } = store.series.waveform;
  Object.assign(new Series(), { live, whole }).eachPixel(axis, "max", note);
  for (const [x, peak] of peaks) {
    const height = Math.max(1, room * levelShare(peak));
    const fill = colourOf(segmentAt(x * axis.perPixel)?.label);
    surface.box(x, FLAG_HEIGHT + (room - height) / 2 + 1, 1, height, fill);
  }
}

function drawFrame(surface, axis) {
  const { height } = surface;
  const right = Math.max(Math.min(axis.x(view().end), axis.width), MIN_FRAME_PIXELS);
  const left = Math.min(axis.x(view().start), right - MIN_FRAME_PIXELS);
  surface.box(0, FLAG_HEIGHT, left, height, colour("well"), 0.4);
  surface.box(right, FLAG_HEIGHT, axis.width, height, colour("well"), 0.4);
  Object.assign(surface.context, { strokeStyle: colour("text"), lineWidth: 1 });
  surface.context.strokeRect(left + 0.5, 0.5, right - left - 1, height - 1);
}

function draw(surface) {
  setText($("overview-span"), `0:00 to ${clock(edge())}`);
  if (!surface.clear()) return;
  const axis = axisOf(surface);
  axis.within(surface, () => {
    surface.box(0, 0, axis.width, surface.height, colour("well"));
    drawLevels(surface, axis);
    for (const flag of store.flags) {
      const width = Math.max(2, axis.x(flag.end) - axis.x(flag.start));
      surface.box(axis.x(flag.start), 0, width, FLAG_HEIGHT, colour(flagLook(flag).tone));
    }
    drawFrame(surface, axis);
    axis.drawCursor(surface, store.cursor);
  });
}

export function showOverview() {
  const surface = new Surface($("overview").querySelector("canvas"));
  const { canvas } = surface;
  const centreOn = (event) => scrollTo(axisOf(surface).timeOf(event, canvas) - view().span / 2);
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    centreOn(event);
  };
  canvas.onpointermove = (event) => canvas.hasPointerCapture(event.pointerId) && centreOn(event);
  const inputs = () => {
    const cursor = store.cursor === null ? null : axisOf(surface).x(store.cursor);
    const { span, viewStart, series, segments, flags, looksVersion } = store;
    const drawn = [series.waveform.whole, segments, flags];
    return [Math.floor(edge()), span, viewStart, cursor, looksVersion, ...drawn];
  };
  onFrame(whenChanged(inputs, () => draw(surface)));
}
