// The time axis that the lanes and the overview share.

import { colour } from "../theme.js";
import { clamp, clock } from "../words.js";

/** Pixels at the left of each lane, for its own scale. */
export const GUTTER = 40;
const TICK_SECONDS = [
  ...[1e-5, 1e-4, 1e-3, 0.01, 0.1].flatMap((decade) => [decade, 2 * decade, 5 * decade]),
  ...[1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600],
];
const LETTER_PIXELS = 6;
const TICK_GAP_PIXELS = 26;

/** The decimals that tell apart times which are `seconds` from each other. */
const digitsFor = (seconds) => clamp(Math.ceil(-Math.log10(seconds) - 1e-9), 0, 6);

export class Axis {
  constructor(surface, start, span) {
    this.width = Math.max(1, surface.width - GUTTER);
    this.perPixel = span / this.width;
    // Starting on a whole pixel keeps a scrolling picture from shimmering.
    this.start = Math.floor(start / this.perPixel) * this.perPixel;
    this.end = this.start + span;
  }

  /** What is far out of view is brought near, because a canvas misdraws huge shapes. */
  x(time) {
    return clamp(Math.round((time - this.start) / this.perPixel), -this.width, 2 * this.width);
  }

  /** A time, as finely as it can be pointed at. */
  clock(time) {
    return clock(time, Math.max(1, digitsFor(4 * this.perPixel)));
  }

  timeOf(event, canvas) {
    return (
      this.start + (event.clientX - canvas.getBoundingClientRect().left - GUTTER) * this.perPixel
    );
  }

  shows({ start, end }) {
    return end >= this.start && start <= this.end;
  }

  /** [x, text] for each round time. */
  ticks() {
    const room = (step) =>
      TICK_GAP_PIXELS + LETTER_PIXELS * clock(this.end, digitsFor(step)).length;
    const step = TICK_SECONDS.find((each) => each / this.perPixel >= room(each)) ?? 86400;
    const first = Math.ceil(this.start / step);
    return Array.from({ length: Math.floor(this.end / step) - first + 1 }, (_, index) => {
      const time = (first + index) * step;
      return [this.x(time), clock(time, digitsFor(step))];
    });
  }

  /** Call `paint` with the origin at the start of the axis, and nothing drawn outside it. */
  within(surface, paint) {
    const { context } = surface;
    context.save();
    context.translate(GUTTER, 0);
    context.beginPath();
    context.rect(0, 0, this.width, surface.height);
    context.clip();
    paint();
    context.restore();
  }

  /** Shade a stretch, and rule its ends. */
  drawStretch(surface, { start, end }) {
    const [left, right] = [this.x(start), this.x(end)];
    surface.box(left, 0, right - left, surface.height, colour("accent"), 0.2);
    for (const x of [left, right]) surface.box(x, 0, 1, surface.height, colour("accent"));
  }

  drawCursor(surface, time) {
    if (time === null) return;
    const x = Math.min(this.x(time), time <= this.end ? this.width - 1 : Infinity);
    surface.box(x - 1, 0, 3, surface.height, colour("card"), 0.6);
    surface.box(x, 0, 1, surface.height, colour("text"));
  }
}

// Slaney's mel scale, linear to 1 kHz and logarithmic above, across the spectrum's 40 bands.
const MEL_STEP = Math.log(6.4) / 27;
const mel = (hertz) => (hertz < 1000 ? (3 * hertz) / 200 : 15 + Math.log(hertz / 1000) / MEL_STEP);
export const melShare = (hertz) => ((41 * mel(hertz)) / mel(8000) - 0.5) / 40;

export function hertzAt(share) {
  const mels = ((40 * share + 0.5) * mel(8000)) / 41;
  return mels < 15 ? (200 * mels) / 3 : 1000 * Math.exp((mels - 15) * MEL_STEP);
}

/** A flag's colour and shape. The shape tells them apart without the colour. */
export function flagLook({ kind, verdict }) {
  if (verdict === "false") return { tone: "edge", glyph: "△" };
  if (kind === "marker") return { tone: "accent", glyph: "▼" };
  return kind === "outlier" ? { tone: "unusual", glyph: "◆" } : { tone: "danger", glyph: "▲" };
}
