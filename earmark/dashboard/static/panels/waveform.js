// A lane for each channel's waveform, from the outline of a whole take down to single samples.

import { store } from "../store.js";
import { colour } from "../theme.js";
import { decibels, signed } from "../words.js";

// A column holds these for each channel in turn.
const [LOWEST, HIGHEST, RMS, MEASURES] = [0, 1, 2, 3];
const FULL_SCALE = 0.999;
const QUIETEST_TOP = 2 ** -12;
const DOT_PIXELS = 5;
const ALL_LANES_PIXELS = 84;
const MIN_LANE_PIXELS = 20;

/** The layers to draw from, the finest first, leaving out any that holds only a sliver. */
function layersFor({ perPixel }) {
  const { live, view, whole } = store.series.waveform;
  const order = view?.step < live?.step && perPixel < live.step ? [view, live] : [live, view];
  return [...order, whole].filter((layer) => layer?.count);
}

/** Every channel's measures in each pixel, and NaN where there is nothing to draw. */
function measure(axis, layers) {
  const bins = MEASURES * store.take.channels;
  const pixels = new Float32Array(axis.width * bins).fill(NaN);
  let peak = QUIETEST_TOP;
  for (let x = 0; x < axis.width; x++) {
    const time = axis.start + x * axis.perPixel;
    const layer = layers.find((each) => each.holds(time));
    if (!layer) continue;
    const first = layer.index(time);
    // With the next pixel's first column, so that a steep edge is drawn unbroken.
    const last = Math.min(layer.index(time + axis.perPixel), layer.count - 1);
    for (let bin = 0; bin < bins; bin++) {
      const extreme = bin % MEASURES === LOWEST ? Math.min : Math.max;
      let value = layer.values[first * bins + bin];
      for (let at = first + 1; at <= last; at++)
        value = extreme(value, layer.values[at * bins + bin]);
      pixels[x * bins + bin] = value;
      peak = Math.max(peak, Math.abs(value) || 0);
    }
  }
  // The channels share a scale, in steps of 3 dB, so that they can be compared.
  return { pixels, bins, top: 2 ** (Math.ceil(2 * Math.log2(peak) - 1e-3) / 2) };
}

let measured = { basis: [], top: 1 };

/** All the lanes draw from one pass over the view. */
function measuredFor(axis) {
  const layers = layersFor(axis);
  const basis = [axis.start, axis.perPixel, axis.width, layers[0]?.end, store.take, ...layers];
  const isSame = (part, index) => part === measured.basis[index];
  if (basis.length !== measured.basis.length || !basis.every(isSame))
    measured = { basis, ...measure(axis, layers) };
  return measured;
}

/** The fetched layer, if its columns are single samples. */
function samplesLayer() {
  const { view } = store.series.waveform;
  return view?.count && view.step * store.take.rate < 1.5 ? view : null;
}

function drawSamples(surface, axis, layer, channel, yOf, fill) {
  const first = Math.max(layer.index(axis.start), 0);
  const last = Math.min(layer.index(axis.end) + 1, layer.count - 1);
  const points = [];
  for (let at = first; at <= last; at++) {
    const value = layer.column(at)[channel * MEASURES];
    points.push([(layer.time + at * layer.step - axis.start) / axis.perPixel, yOf(value), value]);
  }
  surface.line(points, fill);
  if (layer.step / axis.perPixel < DOT_PIXELS) return;
  for (const [x, y, value] of points)
    surface.disc(x, y, 2, Math.abs(value) < FULL_SCALE ? fill : colour("danger"));
}

function drawOutline(surface, { pixels, bins }, channel, yOf, fill) {
  const { context } = surface;
  const [peaks, bodies, overs] = [new Path2D(), new Path2D(), new Path2D()];
  const bar = (path, x, low, high) => path.rect(x, yOf(high), 1, Math.max(1, yOf(low) - yOf(high)));
  for (let x = 0, at = channel * MEASURES; at < pixels.length; x++, at += bins) {
    const [low, high, rms] = [pixels[at + LOWEST], pixels[at + HIGHEST], pixels[at + RMS]];
    if (Number.isNaN(low)) continue;
    bar(Math.max(high, -low) < FULL_SCALE ? peaks : overs, x, low, high);
    if (low < 0 && high > 0) bar(bodies, x, Math.max(low, -rms), Math.min(high, rms));
    else bar(bodies, x, low, high);
  }
  Object.assign(context, { fillStyle: fill, globalAlpha: 0.6 });
  context.fill(peaks);
  context.globalAlpha = 1;
  context.fill(bodies);
  context.fillStyle = colour("danger");
  context.fill(overs);
}

function paint(surface, axis, channel) {
  const outline = measuredFor(axis);
  const middle = surface.height / 2;
  const yOf = (value) => middle - (value / outline.top) * (middle - 2);
  const fill = colour([null, channel + 1].includes(store.channel) ? "level" : "edge");
  const samples = samplesLayer();
  surface.box(0, Math.floor(middle), axis.width, 1, colour("line"));
  if (samples?.step > axis.perPixel) drawSamples(surface, axis, samples, channel, yOf, fill);
  else drawOutline(surface, outline, channel, yOf, fill);
}

function read(time, channel) {
  const samples = samplesLayer();
  if (samples?.holds(time + samples.step / 2)) {
    const value = samples.column(samples.index(time + samples.step / 2))[channel * MEASURES];
    return [`sample ${Math.round(time * store.take.rate)}`, signed(value, 5)];
  }
  const column = store.series.waveform.at(time)?.subarray(channel * MEASURES);
  const peak = column && Math.max(column[HIGHEST], -column[LOWEST]);
  return peak ? [`peak ${signed(decibels(peak), 1)} dBFS`] : [];
}

export const waveformLanes = (channels) =>
  Array.from({ length: channels }, (_, channel) => ({
    name: channels === 1 ? "Waveform" : `Channel ${channel + 1}`,
    unit: channel ? null : () => `top ${signed(6 * Math.log2(measured.top))} dBFS`,
    paint: (surface, axis) => paint(surface, axis, channel),
    read: (time) => read(time, channel),
    selects: true,
    least: Math.max(ALL_LANES_PIXELS / channels, MIN_LANE_PIXELS),
    grow: 6 / channels,
  }));
