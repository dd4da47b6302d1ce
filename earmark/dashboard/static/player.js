// Plays the take from anywhere, a few seconds at a time, so that its length does not matter.

import { toast } from "./dom.js";
import { request } from "./link.js";
import { deck, edge, isReplaying, onChange, store, update } from "./store.js";
import { moveCursor, view } from "./view.js";

const CHUNK_SECONDS = 2;
const AHEAD_SECONDS = 4;
const START_DELAY_SECONDS = 0.03;
const MAX_DRIFT_SECONDS = 0.5;
// A closer view would turn its page faster than it could be read, so it stays where it is.
const MIN_FOLLOWED_SECONDS = 1;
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

const onSample = (time) => Math.round(time * store.take.rate) / store.take.rate;

/** Plays from `start` to `end`, once or as a loop. `onMove` hears each new position. */
class Playback {
  #context = contextAt(store.take.rate);
  #output = new GainNode(this.#context);
  #began = null; // on the audio clock
  #queued = 0; // seconds of sound, over all the laps of a loop
  #next; // the time in the take that is fetched next
  #fetching = false;
  #exhausted = false;

  constructor({ start, end = Infinity, loops = false, returnTo = null, onMove }) {
    Object.assign(this, { start: onSample(start), end: onSample(end), loops, returnTo, onMove });
    Object.assign(this, { takeId: store.take.id, channel: store.channel });
    this.#next = this.start;
    this.#output.connect(this.#context.destination);
    this.timer = setInterval(() => this.#tick(), TICK_MS);
    this.#queueChunk();
  }

  get #played() {
    if (this.#began === null) return 0;
    return Math.min(Math.max(this.#context.currentTime - this.#began, 0), this.#queued);
  }

  get position() {
    return this.start + (this.loops ? this.#played % (this.end - this.start) : this.#played);
  }

  get isSounding() {
    return this.#began !== null && !this.#exhausted;
  }

  close() {
    clearInterval(this.timer);
    this.#output.disconnect();
  }

  #tick() {
    const ahead = this.#queued - this.#played;
    this.onMove?.(Math.min(this.position, edge()));
    if (this.#exhausted && ahead <= 0) {
      if (this.onMove) stop();
    } else if (!this.#fetching && !this.#exhausted && ahead < AHEAD_SECONDS) this.#queueChunk();
  }

  async #queueChunk() {
    const [start, end] = [this.#next, Math.min(this.#next + CHUNK_SECONDS, this.end)];
    const channel = this.channel && { channel: this.channel };
    this.#fetching = true;
    try {
      const reply = await request("audio", { start, end, ...channel });
      if (reply.status === 204) this.#exhausted = true;
      else this.#schedule(await this.#context.decodeAudioData(await reply.arrayBuffer()), end);
    } catch (error) {
      if (playback !== this) return;
      store.hearing = false;
      stop();
      toast(`Cannot play: ${error.message}`);
    }
    this.#fetching = false;
  }

  #schedule(buffer, end) {
    const { currentTime, sampleRate } = this.#context;
    if (this.#began === null || this.#began + this.#queued < currentTime) {
      const soon = Math.ceil((currentTime + START_DELAY_SECONDS) * sampleRate) / sampleRate;
      this.#began = soon - this.#queued;
    }
    const isLast = this.end - end < 0.5 / store.take.rate;
    // A loop that fits in one chunk is left to the browser, however short it is.
    const loop = this.loops && isLast && this.#next === this.start;
    const source = new AudioBufferSourceNode(this.#context, { buffer, loop });
    source.connect(this.#output);
    source.start(this.#began + this.#queued);
    this.#queued += loop ? Infinity : buffer.duration;
    this.#next = isLast ? this.start : this.#next + buffer.duration;
    this.#exhausted = isLast && !this.loops;
  }
}

/** The view turns the page with the cursor, unless the user has scrolled away from it. */
function followWithCursor(position) {
  const { start, end, span } = view();
  const isInView = store.cursor >= start && store.cursor <= end;
  if (isInView && span >= MIN_FOLLOWED_SECONDS) moveCursor(position);
  else update({ cursor: position });
}

function begin(options) {
  if (!store.take.audible) return toast("This take was not recorded, so it cannot be played.");
  playback?.close();
  playback = new Playback(options);
  update({ playing: true, looping: playback.loops });
}

/** Play on from `start`. In a close view, the cursor comes back there afterwards. */
export function play(start) {
  const returnTo = view().span < MIN_FOLLOWED_SECONDS ? start : null;
  begin({ start, returnTo, onMove: followWithCursor });
}

/** Play a stretch with the view held still, and then put the cursor at `returnTo`. */
export function audition({ start, end }, { loops = false, returnTo = Math.max(start, 0) } = {}) {
  const stretch = { start: Math.max(start, 0), end: Math.min(end, edge()) };
  store.viewStart = view().start;
  begin({ ...stretch, loops, returnTo, onMove: (cursor) => update({ cursor }) });
}

export function stop() {
  const returnTo = playback?.takeId === store.take?.id ? playback?.returnTo : null;
  playback?.close();
  playback = null;
  update({ playing: false, looping: false, cursor: returnTo ?? store.cursor });
}

function followChannel() {
  if (!playback || playback.channel === store.channel) return;
  playback.close();
  const start = playback.loops ? playback.start : playback.position;
  playback = new Playback({ ...playback, start });
}

function accompanyReplay() {
  if (store.playing) return;
  const { state, speed, elapsed } = deck() ?? {};
  const isWanted = store.hearing && isReplaying() && state === "running" && speed === 1;
  const hasDrifted =
    playback?.isSounding && Math.abs(playback.position - elapsed) > MAX_DRIFT_SECONDS;
  if (playback && (!isWanted || store.offline || hasDrifted)) {
    playback.close();
    playback = null;
  }
  if (isWanted && !store.offline) playback ??= new Playback({ start: elapsed });
}

export function keepPlayer() {
  onChange(() => playback && playback.takeId !== store.take?.id && stop());
  onChange(followChannel);
  onChange(accompanyReplay);
}
