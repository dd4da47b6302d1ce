// Values against time. Memory is flat: the page holds the last few minutes and what is in view.

export const KINDS = ["mel", "onset", "chroma", "pitch", "levels", "classes", "style", "waveform"];
const HEADER_BYTES = 24;
const LIVE_COLUMNS = 6000;
const MEL_FLOOR_DB = -120;

export const melDecibels = (value) => MEL_FLOOR_DB * (1 - value / 255);

/** Evenly spaced columns, each of `bins` values. */
export class Columns {
  constructor(time, step, bins, values) {
    Object.assign(this, { time, step, bins, values, count: values.length / bins });
  }

  get end() {
    return this.time + this.count * this.step;
  }

  holds(time) {
    return time >= this.time && time < this.end;
  }

  index(time) {
    return Math.floor((time - this.time) / this.step);
  }

  column(index) {
    return this.values.subarray(index * this.bins, (index + 1) * this.bins);
  }
}

/** Yield [kind, Columns] for each frame of a binary message. */
export function* readFrames(buffer) {
  const view = new DataView(buffer);
  for (let at = 0; at < buffer.byteLength;) {
    const [kind, size] = [KINDS[view.getUint8(at)], view.getUint8(at + 1)];
    const [bins, count] = [view.getUint16(at + 2, true), view.getUint32(at + 4, true)];
    const [time, step] = [view.getFloat64(at + 8, true), view.getFloat64(at + 16, true)];
    const Values = size === 1 ? Uint8Array : Float32Array;
    yield [
      kind,
      new Columns(time, step, bins, new Values(buffer, at + HEADER_BYTES, bins * count)),
    ];
    at += HEADER_BYTES + 8 * Math.ceil((bins * count * size) / 8);
  }
}

/** One kind of value, in layers: as it arrived live, and as fetched near, in view and whole. */
export class Series {
  live = null;
  near = null;
  view = null;
  whole = null;

  append(fresh) {
    const follows = this.live && Math.abs(fresh.time - this.live.end) < fresh.step / 2;
    if (!follows || fresh.count > LIVE_COLUMNS / 2) {
      const room = new fresh.values.constructor(Math.max(LIVE_COLUMNS, fresh.count) * fresh.bins);
      this.live = Object.assign(new Columns(fresh.time, fresh.step, fresh.bins, room), {
        count: 0,
      });
    }
    const { live } = this;
    if (live.count + fresh.count > LIVE_COLUMNS && live.count) {
      const dropped = live.count - LIVE_COLUMNS / 2;
      live.values.copyWithin(0, dropped * live.bins);
      live.time += dropped * live.step;
      live.count -= dropped;
    }
    live.values.set(fresh.values, live.count * live.bins);
    live.count += fresh.count;
  }

  /** The finest layers first. */
  get layers() {
    return [this.live, this.near, this.view, this.whole].filter((layer) => layer?.count);
  }

  at(time) {
    const layer = [this.live, this.near, this.view, this.whole].find((each) => each?.holds(time));
    return layer?.column(layer.index(time));
  }

  /** The column at `time`, or the last one if that is at most `patience` seconds older. */
  latest(time, patience) {
    const ends = this.layers.map((layer) => layer.end - layer.step / 2);
    const last = Math.max(...ends.filter((end) => end <= time && end >= time - patience));
    return this.at(time) ?? this.at(last);
  }

  /** Call `visit(x, column)` with the maximum, or the mean, of what falls in each pixel. */
  eachPixel({ start, perPixel, width }, pooling, visit) {
    const layers = [this.live, this.view, this.whole].filter((layer) => layer?.count);
    const pooled = new Float32Array(layers[0]?.bins);
    for (let x = 0; x < width; x++) {
      const time = start + x * perPixel;
      const layer = layers.find((each) => each.holds(time));
      if (!layer) continue;
      const first = layer.index(time);
      const last = Math.min(Math.max(layer.index(time + perPixel), first + 1), layer.count);
      pool(layer, first, last, pooling === "max", pooled);
      visit(x, pooled);
    }
  }
}

function pool({ values, bins }, first, last, wantsMax, pooled) {
  for (let bin = 0; bin < bins; bin++) {
    let sum = 0;
    let max = -Infinity;
    for (let at = first * bins + bin; at < last * bins; at += bins) {
      sum += values[at];
      if (values[at] > max) max = values[at];
    }
    pooled[bin] = wantsMax ? max : sum / (last - first);
  }
}
