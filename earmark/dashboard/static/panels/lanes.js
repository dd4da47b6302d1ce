// The lanes of the timeline. One with a `kind` plots that series. Its `scale` is labels, each with
// a share of the lane's height, and `least` and `grow` size it.

import { isSameFlag } from "../listening.js";
import { colourOf, edge, store, targets } from "../store.js";
import { colour, inkOn, stripes } from "../theme.js";
import { kindName, sentence, signed } from "../words.js";
import { flagLook, melShare } from "./axis.js";
import { MEL_RANGE_DB, TOP_SCORE, chroma, classes, onsets, outlier, spectrum } from "./plots.js";
import { waveformLanes } from "./waveform.js";

function ruler(surface, axis) {
  for (const [x, text] of axis.ticks()) {
    surface.box(x, 3, 1, surface.height, colour("edge"));
    if (x < axis.width - 6 * text.length)
      surface.text(text, x + 4, surface.height / 2, { size: 11 });
  }
  const time = store.dragged?.to ?? store.cursor;
  if (time === null || !axis.shows({ start: time, end: time })) return;
  const text = axis.clock(time);
  const width = 7 * text.length + 4;
  const left = Math.min(axis.x(time), axis.width - width);
  surface.box(left, 0, width, surface.height, colour("text"));
  surface.text(text, left + 5, surface.height / 2 + 0.5, { fill: colour("card"), size: 11 });
}

function hatch({ context, height }, left, right) {
  context.save();
  context.translate(left, 0);
  context.fillStyle = stripes("well");
  context.fillRect(0, 0, right - left, height);
  context.restore();
}

function segments(surface, axis) {
  const { height } = surface;
  const xOf = (time) => axis.x(store.dragged?.from === time ? store.dragged.to : time);
  const chosen = new Set(store.cursor === null ? [] : targets());
  store.segments.forEach((segment, index) => {
    if (!axis.shows(segment)) return;
    const [left, right] = [
      Math.max(xOf(segment.start), -2),
      Math.min(xOf(segment.end), axis.width + 2),
    ];
    const fill = colourOf(segment.label);
    const isTentative = segment.provisional;
    surface.box(left, 0, right - left, height, fill, isTentative ? 0.4 : 1);
    if (isTentative) hatch(surface, left, right);
    if (isTentative)
      surface.line(
        [
          [left, 0],
          [left, height],
        ],
        colour("text"),
        { width: 2, dash: [3, 3] },
      );
    else if (right - left > 3)
      surface.box(left - 1, 0, right - left > 12 ? 2 : 1, height, colour("card"));
    if (chosen.has(segment)) surface.box(left + 1, height - 3, right - left - 2, 3, colour("text"));
    const look = { fill: isTentative ? colour("text") : inkOn(fill), size: 12, weight: 600 };
    const write = (text) =>
      surface.text(text, left + 6, height / 2, { ...look, room: right - left - 9 });
    if (right - left > 14)
      write(
        `${index + 1}  ${segment.restricted ? "⊘ " : ""}${segment.title || sentence(segment.label)}`,
      ) || write(`${index + 1}`);
  });
}

function flags(surface, axis) {
  const { height } = surface;
  const shown = store.flags.filter((flag) => axis.shows(flag));
  shown.forEach((flag, index) => {
    const { tone, glyph } = flagLook(flag);
    const [left, right] = [axis.x(flag.start), axis.x(flag.ongoing ? edge() : flag.end)];
    const next = shown[index + 1] ? axis.x(shown[index + 1].start) : axis.width;
    const x = Math.max(left, 0);
    const isChosen = isSameFlag(flag, store.chosenFlag);
    surface.box(left, 0, right - left, height, colour(tone), 0.22);
    surface.box(left, 0, isChosen ? 3 : 1.5, height, colour(tone));
    if (next - x < 13) return;
    const text = flag.kind === "outlier" || flag.kind === "marker" ? flag.detail : "";
    const look = {
      fill: colour("text"),
      size: 11,
      weight: isChosen ? 700 : 400,
      room: next - x - 19,
    };
    surface.text(glyph, x + 4, height / 2, { fill: colour(tone), size: 9 });
    surface.text(
      sentence(text) || kindName(flag, store.take.channels),
      x + 16,
      height / 2 + 0.5,
      look,
    );
  });
}

const melTick = (kilohertz) => [`${kilohertz} kHz`, melShare(1000 * kilohertz)];
const noteTick = ([name, semitones]) => [name, (5 * semitones + 0.5) / 60];

const UNIT_SCALE = [0, 1].map((share) => [`${share}`, share]);

/** The lanes for a take of so many channels. */
export const lanesFor = (channels) => [
  { name: "Time", paint: ruler, least: 16, plain: true },
  { name: "Segments", paint: segments, least: 28 },
  { name: "Flags", paint: flags, least: 18 },
  ...waveformLanes(channels),
  {
    name: "Spectrum",
    unit: () => `${signed(store.melTop - MEL_RANGE_DB)} to ${signed(store.melTop)} dB`,
    ramp: "spectrum",
    kind: "mel",
    paint: spectrum,
    least: 52,
    grow: 4,
    scale: [0.2, 1, 2, 5].map(melTick),
  },
  {
    name: "Chroma",
    unit: () => "weak to strong",
    ramp: "chroma",
    kind: "chroma",
    paint: chroma,
    least: 36,
    grow: 2,
    scale: Object.entries({ A: 0, B: 2, C: 3, D: 5, E: 7, F: 8, G: 10 }).map(noteTick),
  },
  {
    name: "Onsets",
    unit: () => "strength",
    kind: "onset",
    paint: onsets,
    least: 24,
    grow: 0.3,
    scale: UNIT_SCALE,
  },
  {
    name: "Class",
    unit: () => "probability",
    kind: "classes",
    paint: classes,
    least: 26,
    grow: 0.6,
    scale: UNIT_SCALE,
  },
  {
    name: "Outlier",
    unit: () => "over 1: unusual",
    kind: "style",
    paint: outlier,
    rule: 1 / TOP_SCORE,
    least: 30,
    grow: 0.5,
    scale: [0, 1, TOP_SCORE].map((score) => [`${score}`, score / TOP_SCORE]),
  },
];
