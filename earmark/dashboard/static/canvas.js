// A canvas that keeps to its size on the page, drawn in CSS pixels.

import { store, update } from "./store.js";
import { colour, font } from "./theme.js";

const MIN_LETTERS = 7;

export class Surface {
  width = 0;
  height = 0;

  constructor(canvas) {
    this.canvas = canvas;
    this.context = canvas.getContext("2d");
    this.observer = new ResizeObserver(([{ contentRect }]) => {
      [this.width, this.height] = [Math.round(contentRect.width), Math.round(contentRect.height)];
      update({ looksVersion: store.looksVersion + 1 });
    });
    this.observer.observe(canvas);
  }

  close() {
    this.observer.disconnect();
  }

  /** Start a new picture, and say whether there is room for one. */
  clear() {
    const { canvas, context } = this;
    const [width, height] = [this.width, this.height].map((size) =>
      Math.round(size * devicePixelRatio),
    );
    if (canvas.width !== width || canvas.height !== height)
      Object.assign(canvas, { width, height });
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    context.clearRect(0, 0, this.width, this.height);
    return width > 0 && height > 0;
  }

  box(x, y, width, height, fill, alpha = 1) {
    Object.assign(this.context, { fillStyle: fill, globalAlpha: alpha });
    this.context.fillRect(x, y, width, height);
    this.context.globalAlpha = 1;
  }

  disc(x, y, radius, fill, outline) {
    const { context } = this;
    context.beginPath();
    context.arc(x, y, radius, 0, 2 * Math.PI);
    Object.assign(context, { fillStyle: fill, strokeStyle: outline ?? fill, lineWidth: 2 });
    if (outline) context.stroke();
    context.fill();
  }

  line(points, stroke, { width = 1, dash = [] } = {}) {
    const { context } = this;
    context.beginPath();
    points.forEach(([x, y]) => context.lineTo(x, y));
    Object.assign(context, { strokeStyle: stroke, lineWidth: width, lineCap: "butt" });
    context.setLineDash(dash);
    context.stroke();
    context.setLineDash([]);
  }

  /** Write `text`, shortened to fit `room`, and return its width. */
  text(text, x, y, { fill = colour("muted"), size = 10, weight, align = "left", room } = {}) {
    const { context } = this;
    Object.assign(context, { fillStyle: fill, font: font(size, weight), textAlign: align });
    context.textBaseline = "middle";
    let { width } = context.measureText(text);
    if (width > room) {
      const letters = [...text];
      const kept = Math.floor((letters.length * room) / width) - 2;
      if (kept < MIN_LETTERS) return 0;
      [text, width] = [`${letters.slice(0, kept).join("")}…`, room];
    }
    context.fillText(text, x, y, room);
    return width;
  }
}
