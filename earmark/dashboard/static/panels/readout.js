// What lies under the mouse, in words and numbers. Each reader takes a time, a share of its lane's
// height and the seconds in a pixel.

import { $, setText } from "../dom.js";
import { melDecibels } from "../series.js";
import { segmentAt, store } from "../store.js";
import { clamp, clock, flagText, percent, sentence, signed, verdict } from "../words.js";
import { hertzAt } from "./axis.js";

const NOTES = ["A", "A♯", "B", "C", "C♯", "D", "D♯", "E", "F", "F♯", "G", "G♯"];
const BINS_PER_SEMITONE = 5;
const CENTS_PER_BIN = 20;
const NOTABLE_SHARE = 0.05;
const FLAG_REACH_PIXELS = 8;
const MAX_FLAGS = 3;
const OFFSET_PIXELS = 14;

const binAt = (column, share) => clamp(Math.floor(share * column.length), 0, column.length - 1);

function inColumn(kind, read) {
  return (time, share) => {
    const column = store.series[kind].at(time);
    return column ? read(column, share) : [];
  };
}

export const READERS = {
  Time: () => [],
  Segments: (time) => {
    const { label, title, start, end } = segmentAt(time) ?? {};
    return label ? [title, sentence(label), `${clock(start)} to ${clock(end)}`] : [];
  },
  Flags: (time, _, perPixel) => {
    const reach = FLAG_REACH_PIXELS * perPixel;
    return store.flags
      .filter(({ start, end, ongoing }) => start - reach < time && (ongoing || time < end + reach))
      .slice(0, MAX_FLAGS)
      .map((flag) => flagText(flag, store.take.channels));
  },
  Spectrum: inColumn("mel", (column, share) => [
    `${10 * Math.round(hertzAt(share) / 10)} Hz`,
    `${signed(melDecibels(column[binAt(column, share)]))} dB`,
  ]),
  Chroma: inColumn("chroma", (column, share) => {
    const bin = binAt(column, share);
    const semitones = Math.round(bin / BINS_PER_SEMITONE);
    const cents = CENTS_PER_BIN * (bin - BINS_PER_SEMITONE * semitones);
    const offset = cents ? ` ${cents > 0 ? "+" : ""}${signed(cents)} cents` : "";
    return [NOTES[semitones % NOTES.length] + offset, percent(column[bin] / 255)];
  }),
  Onsets: inColumn("onset", ([value]) => [(value / 255).toFixed(2)]),
  Class: inColumn("classes", (column) => {
    const odds = store.take.classes
      .map((name, index) => ({ name, share: column[index] / 255 }))
      .filter(({ share }) => share >= NOTABLE_SHARE)
      .sort((one, other) => other.share - one.share);
    const texts = odds.map(({ name, share }) => `${sentence(name)} ${percent(share)}`);
    return texts.length ? texts : ["Silence"];
  }),
  Outlier: inColumn("style", ([, , ...scores]) =>
    Number.isFinite(scores[0]) ? [scores[0].toFixed(2), verdict(scores)] : ["Too little music"],
  ),
};

export function showReadout({ clientX, clientY }, parts) {
  const readout = $("readout");
  setText(readout, parts.filter(Boolean).join(" · "));
  readout.hidden = false;
  const left = Math.min(clientX + OFFSET_PIXELS, innerWidth - readout.offsetWidth - OFFSET_PIXELS);
  readout.style.translate = `${left}px ${clientY + OFFSET_PIXELS}px`;
}

export function hideReadout() {
  $("readout").hidden = true;
}
