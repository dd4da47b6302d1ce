// Plays the take from anywhere, a few seconds at a time, so that its length does not matter.

import { toast } from "./dom.js";
import { request } from "./link.js";
import { deck, edge, isReplaying, onChange, store, update } from "./store.js";
import { moveCursor, view } from "./view.js";

const CHUNK_SECONDS = 2;
const AHEAD_SECONDS = 4;
const START_DELAY_SECONDS = 0.03;
const MAX_DRIFT_SECONDS = 0.5;
const TICK_MS = 50;

let context;
let playback = null;

/** At the take's own rate, chunks join sample for sample. */
function contextAt(sampleRate) {
  if (context?.wantedRate !== sampleRate) {
    context?.close();
    try {
      context = new AudioContext({ sampleRate });
    } catch {
      context = new AudioContext();
    }
    context.wantedRate = sampleRate;
  }
  context.resume();
  return context;
}

class Playback {
  #context = contextAt(store.take.rate);
  #output = new GainNode(this.#context);
  #offset = null; // the audio clock, less the take's time
  #fetching = false;
  #exhausted = false;

  constructor(time, movesCursor) {
    const from = Math.round(time * store.take.rate) / store.take.rate;
    Object.assign(this, { from, queuedTo: from, movesCursor, takeId: store.take.id });
    this.#output.connect(this.#context.destination);
    this.timer = setInterval(() => this.#tick(), TICK_MS);
    this.#queueChunk();
  }

  get position() {
    if (this.#offset === null) return this.from;
    return Math.min(Math.max(this.#context.currentTime - this.#offset, this.from), this.queuedTo);
  }

  get isSounding() {
    return this.#offset !== null && !this.#exhausted;
  }

  end() {
    clearInterval(this.timer);
    this.#output.disconnect();
  }

  #tick() {
    const { position } = this;
    if (this.movesCursor) followWithCursor(Math.min(position, edge()));
    if (this.#exhausted && position >= this.queuedTo) {
      if (this.movesCursor) stop();
    } else if (!this.#fetching && !this.#exhausted && this.queuedTo - position < AHEAD_SECONDS) {
      this.#queueChunk();
    }
  }

  async #queueChunk() {
    this.#fetching = true;
    try {
      const reply = await request("audio", {
        start: this.queuedTo,
        end: this.queuedTo + CHUNK_SECONDS,
      });
      this.#exhausted = reply.status === 204;
      if (!this.#exhausted)
        this.#schedule(await this.#context.decodeAudioData(await reply.arrayBuffer()));
    } catch (error) {
      if (playback !== this) return;
      store.hearing = false;
      stop();
      toast(`Cannot play: ${error.message}`);
    }
    this.#fetching = false;
  }

  #schedule(buffer) {
    const { currentTime, sampleRate } = this.#context;
    if (this.#offset === null || this.#offset + this.queuedTo < currentTime) {
      const soon = Math.ceil((currentTime + START_DELAY_SECONDS) * sampleRate) / sampleRate;
      this.#offset = soon - this.queuedTo;
    }
    const source = new AudioBufferSourceNode(this.#context, { buffer });
    source.connect(this.#output);
    source.start(this.#offset + this.queuedTo);
    this.queuedTo += buffer.duration;
  }
}

/** The view turns the page with the cursor, unless the user has scrolled away from it. */
function followWithCursor(position) {
  const { start, end } = view();
  if (store.cursor >= start && store.cursor <= end) moveCursor(position);
  else update({ cursor: position });
}

export function play(from) {
  if (!store.take.audible) return toast("This take was not recorded, so it cannot be played.");
  playback?.end();
  playback = new Playback(from, true);
  update({ playing: true });
}

export function stop() {
  playback?.end();
  playback = null;
  update({ playing: false });
}

function accompanyReplay() {
  if (playback && playback.takeId !== store.take.id) return stop();
  if (store.playing) return;
  const { state, speed, elapsed } = deck() ?? {};
  const isWanted = store.hearing && isReplaying() && state === "running" && speed === 1;
  const hasDrifted =
    playback?.isSounding && Math.abs(playback.position - elapsed) > MAX_DRIFT_SECONDS;
  if (playback && (!isWanted || store.offline || hasDrifted)) {
    playback.end();
    playback = null;
  }
  if (isWanted && !store.offline) playback ??= new Playback(elapsed, false);
}

export const keepPlayer = () => onChange(accompanyReplay);
