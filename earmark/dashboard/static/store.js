// All that the page knows. Messages and actions change it, and every panel draws from it.

import { Columns, KINDS, Series, melDecibels, readFrames } from "./series.js";
import { FAMILIES, amplitude } from "./words.js";

const STYLE_FIELDS = ["x", "y", "outlier", ...FAMILIES.map((family) => `outlier_${family}`)];
export const WINDOW_SECONDS = 0.5;
const LEVEL_SECONDS = 0.05;
const COARSEST_PEAK_SECONDS = 1;
export const LIVE_SPAN_SECONDS = 60;

const nothingReceived = () => ({
  details: { notes: {}, warnings: [], colours: {} },
  segments: [],
  flags: [],
  resemblances: [],
  series: Object.fromEntries(KINDS.map((kind) => [kind, new Series()])),
  levels: null,
});

const nothingChosen = () => ({
  span: LIVE_SPAN_SECONDS,
  viewStart: null, // null follows the end of the take
  cursor: null, // null is the end of the take
  chosenFlag: null,
  selection: null, // {start, end} of a stretch of time
  picked: [], // the starts of the segments that are selected together
  channel: null, // the one to hear, from 1, or null for all
  lastDoubt: null,
  dragged: null, // {from, to} of a boundary
  melTop: -50, // the level of the spectrum's strongest colour, in dB
  reference: { name: "", points: [] },
});

export const store = {
  offline: "Connecting", // the reason, or "" while all is well
  decks: [],
  take: null,
  folder: null, // {name, revision}, where there is a list of takes
  takes: null, // its rows, once they have been fetched
  listing: false, // whether the list fills the page
  opening: null, // the name of a listed take that has been asked for
  refusal: "", // why the last one did not open
  heardAt: null, // when the last status came
  playing: false,
  looping: false,
  hearing: false,
  alarmSound: false,
  seriesVersion: 0,
  looksVersion: 0, // rises with the theme and with any canvas's size
  ...nothingReceived(),
  ...nothingChosen(),
};

const painters = [];
const watchers = [];
let frameRequested = false;
let paintedAt = 0;

/** Call `paint` in the next animation frame after a change. */
export const onFrame = (paint) => painters.push(paint);
/** Call `watch` at each change, even in a background tab, which gets no animation frames. */
export const onChange = (watch) => watchers.push(watch);

export function update(changes = {}) {
  Object.assign(store, changes);
  watchers.forEach((watch) => watch());
  if (frameRequested) return;
  frameRequested = true;
  requestAnimationFrame(() => {
    frameRequested = false;
    paintedAt = performance.now();
    painters.forEach((paint) => paint());
  });
}

/** The status of the take in view. One that was opened from the list is on no deck. */
export function deck() {
  const status = store.take?.status ?? store.decks[store.take?.deck];
  // The last status may be of the take before.
  return status?.take === store.take?.id ? status : undefined;
}

/** The number of the deck in view, or null. */
export const watchedDeck = () => (store.listing ? null : (store.take?.deck ?? null));
export const isStandby = (status = deck()) => status?.state === "standby";
export const canEdit = () => Boolean(deck()) && !store.offline && !store.details.read_only;
export const isOver = (status = deck()) => ["ended", "failed"].includes(status?.state);
export const isAnyRunning = () => store.decks.some((status) => !isOver(status));
export const isReplaying = () => Boolean(deck()) && !deck().live && !isOver();
/** How far the analysis has come. */
export const edge = () =>
  isOver() ? deck().elapsed : Math.max(deck()?.analysed ?? 0, store.levels?.time ?? 0);
export const moment = () => store.cursor ?? edge();
export const colourOf = (label) => store.details.colours[label] ?? "#808080";
export const currentSegment = () => segmentAt(moment());

export const pickedSegments = () =>
  store.segments.filter(({ start }) => store.picked.includes(start));
/** What an edit applies to: the selected segments, or else the one at the cursor. */
export function targets() {
  const picked = pickedSegments();
  return picked.length ? picked : [currentSegment()].filter(Boolean);
}

export function segmentAt(time) {
  let [low, high] = [0, store.segments.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (store.segments[middle].start <= time) low = middle + 1;
    else high = middle;
  }
  return store.segments[low - 1];
}

const spliced = (name) => (message) => ({
  [name]: [...store[name].slice(0, message.keep), ...message.items],
});

const RECEIVERS = {
  take: (take) => {
    const isNew = take.id !== store.take?.id;
    return { take, ...nothingReceived(), ...(isNew && nothingChosen()) };
  },
  details: (details) => ({ details }),
  status: ({ decks, folder }) => ({ decks, folder }),
  segments: spliced("segments"),
  flags: spliced("flags"),
  resemblances: spliced("resemblances"),
  levels: receiveLevels,
  window: receiveWindow,
};

export function receive(message) {
  update(RECEIVERS[message.type]?.(message));
}

/** Keep frames that came live, or that were fetched for one layer of `series`. */
export function receiveFrames(buffer, layer = "live", series = store.series) {
  for (const [kind, columns] of readFrames(buffer)) {
    if (layer === "live") series[kind]?.append(columns);
    else series[kind][layer] = columns;
    if (kind === "mel" && series === store.series) raiseMelTop(columns);
  }
  update({ seriesVersion: store.seriesVersion + 1 });
}

function raiseMelTop({ values }) {
  const loudest = melDecibels(values.reduce((highest, value) => Math.max(highest, value), 0));
  store.melTop = Math.max(store.melTop, 10 * Math.round(loudest / 10));
}

/** A reading that was never drawn hands on its peaks, so that a slow screen misses none. */
function receiveLevels(levels) {
  const arrived = performance.now();
  appendOutline(levels);
  const isUnseen = store.levels?.arrived > paintedAt && !document.hidden;
  const peak = levels.peak.map((own, at) =>
    isUnseen ? Math.max(own, store.levels.peak[at]) : own,
  );
  return { levels: { ...levels, peak, arrived } };
}

/** The live waveform is drawn from the meters, as a wide view of a stored one is. */
function appendOutline({ time, peak, rms }) {
  const { waveform } = store.series;
  // In a fast replay one reading stands for too long, and the stored levels are fetched instead.
  if (time - waveform.live?.end > COARSEST_PEAK_SECONDS) waveform.live = null;
  const start = waveform.live?.end ?? time - LEVEL_SECONDS;
  const column = peak.flatMap((own, at) => [-amplitude(own), amplitude(own), amplitude(rms[at])]);
  const length = column.length * Math.max(0, Math.round((time - start) / LEVEL_SECONDS));
  const values = Float32Array.from({ length }, (_, at) => column[at % column.length]);
  waveform.append(new Columns(start, LEVEL_SECONDS, column.length, values));
}

function receiveWindow({ time, label, probabilities, style }) {
  const start = time - WINDOW_SECONDS / 2;
  const append = (kind, values) =>
    store.series[kind].append(new Columns(start, WINDOW_SECONDS, values.length, values));
  const share = (name) => (label === "silence" ? 0 : Math.round(255 * probabilities[name]));
  append("classes", Uint8Array.from(store.take.classes, share));
  append(
    "style",
    Float32Array.from(STYLE_FIELDS, (field) => style?.[field] ?? NaN),
  );
  return { seriesVersion: store.seriesVersion + 1 };
}
