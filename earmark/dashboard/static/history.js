// Fetches the stored series that the page needs and that did not arrive live.

import { whenChanged } from "./dom.js";
import { request } from "./link.js";
import { deck, edge, isOver, moment, onFrame, receiveFrames, store, update } from "./store.js";
import { view } from "./view.js";

export const TRAIL_SECONDS = 20;
const FINEST_STEP_SECONDS = 0.05;
const WHOLE_COLUMNS = 1500;
const MAX_VIEW_PIXELS = 2560;
const RETRY_MS = 2000;

/** Keeps one layer of some series filled, with one request at a time. */
class Loader {
  #have = null;
  #busy = false;

  constructor(layer, kinds, pauseMs, finestStep = () => FINEST_STEP_SECONDS) {
    Object.assign(this, { layer, kinds, pauseMs, finestStep });
  }

  /** See that the layer covers `start` to `end` at about `step`, by fetching `margin` more. */
  cover({ start, end, step, margin }) {
    if (this.#busy || start >= end) return;
    const have = this.#have?.series === store.series && this.#have.over === isOver() && this.#have;
    const needed = Math.min(end, edge());
    const finest = this.finestStep();
    const isFine = have && have.step <= Math.max(1.5 * step, finest);
    if (isFine && have.start <= start && have.end >= needed) return;
    const spare = Math.max(margin, finest);
    this.#fetch(Math.max(0, start - spare), needed + spare, Math.max(step, finest));
  }

  async #fetch(start, end, step) {
    const { series } = store;
    const have = { series, over: isOver(), start, end: Math.min(end, edge()), step };
    const query = { kinds: this.kinds, start, end, columns: Math.ceil((end - start) / step) + 2 };
    let pause = this.pauseMs;
    this.#busy = true;
    try {
      const buffer = await (await request("series", query)).arrayBuffer();
      this.#have = have;
      receiveFrames(buffer, this.layer, series);
    } catch {
      pause = RETRY_MS; // The link says why.
    }
    setTimeout(() => {
      this.#busy = false;
      update();
    }, pause);
  }
}

const inView = new Loader("view", ["mel", "chroma", "onset", "classes", "style"], 150);
const near = new Loader("near", ["levels", "classes", "style"], 150);
const whole = new Loader("whole", ["waveform", "style"], 1000);
const waveform = new Loader("view", ["waveform"], 50, () => 1 / store.take.rate);

/** The time from which a series has come live. Once the source ends, the take has it all. */
const liveFrom = (series) => (isOver() || !series.live ? Infinity : series.live.time);

function load() {
  if (!deck() || store.offline || store.listing || !edge()) return;
  const until = liveFrom(store.series.mel);
  const { start, end, span } = view();
  const step = span / Math.min(innerWidth, MAX_VIEW_PIXELS);
  inView.cover({ start, end: Math.min(end, until), step, margin: span / 2 });
  near.cover({
    start: Math.max(0, moment() - TRAIL_SECONDS),
    end: Math.min(moment() + TRAIL_SECONDS / 4, until),
    step: 0,
    margin: TRAIL_SECONDS,
  });
  const metered = liveFrom(store.series.waveform);
  whole.cover({ start: 0, end: metered, step: edge() / WHOLE_COLUMNS, margin: 0 });
  // What came live is only an outline, so a close view that holds still reads the audio.
  const isClose = step < FINEST_STEP_SECONDS / 2 && store.viewStart !== null && end < edge();
  waveform.cover({ start, end: isClose ? end : Math.min(end, metered), step, margin: span / 4 });
}

async function loadReference() {
  const { take } = store;
  try {
    const reference = take && (await (await request("reference")).json());
    if (reference && store.take === take) update({ reference });
  } catch {
    // Without its reference, whose file may have moved, the map still shows the take.
  }
}

export function keepHistory() {
  onFrame(load);
  onFrame(whenChanged(() => [store.take], loadReference));
}
