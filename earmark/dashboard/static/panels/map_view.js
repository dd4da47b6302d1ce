// Which part of the style map is shown: the data fitted to the canvas, then zoomed and moved.

import { $ } from "../dom.js";
import { store, update } from "../store.js";

const MARGIN = 16;
const MAX_ZOOM = 32;
const WHEEL_PIXELS_PER_DOUBLING = 300;
const MIN_DRAG_PIXELS = 4;

/** The middle of some points, and the scale, the same both ways, at which they all fit. */
function fitted(points, { width, height }) {
  const extent = (key) => {
    const values = points.map((point) => point[key]);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    return { centre: (low + high) / 2, size: high - low || 1 };
  };
  const [across, up] = [extent("x"), extent("y")];
  const scale = Math.min((width - 2 * MARGIN) / across.size, (height - 2 * MARGIN) / up.size);
  return { x: across.centre, y: up.centre, scale };
}

export class MapView {
  /** Whether the pointer has moved the map since it was pressed, so that its release is no click. */
  wasDragged = false;
  #zoom = 1;
  #centre = null; // until the user chooses one, that of the data
  #whole = { x: 0, y: 0, scale: 1 };
  #take = [];

  constructor(surface) {
    this.surface = surface;
    const { canvas } = surface;
    canvas.addEventListener("wheel", (event) => this.#turnWheel(event), { passive: false });
    canvas.addEventListener("pointerdown", (event) => this.#drag(event));
    $("map-in").onclick = () => this.#show(2 * this.#zoom, this.#centre ?? this.#takeView());
    $("map-out").onclick = () => this.#show(this.#zoom / 2, this.#middle);
    $("map-fit").onclick = () => this.#fitTake();
  }

  /** Take what there is to show: the take's points, and any others that must fit. */
  fit(take, others) {
    this.#take = take;
    this.#whole = fitted([...others, ...take], this.surface);
    $("map-out").disabled = this.#zoom === 1;
    $("map-in").disabled = this.#zoom === MAX_ZOOM;
    $("map-fit").disabled = !take.length;
  }

  /** The pixel of a point. */
  place = ({ x, y }) => [
    this.surface.width / 2 + (x - this.#middle.x) * this.#scale,
    this.surface.height / 2 - (y - this.#middle.y) * this.#scale,
  ];

  shows = ([x, y]) => Math.min(x, y, this.surface.width - x, this.surface.height - y) >= 0;

  reset() {
    this.#show(1, null);
  }

  get #middle() {
    return this.#centre ?? this.#whole;
  }

  get #scale() {
    return this.#whole.scale * this.#zoom;
  }

  #takeView() {
    return this.#take.length ? fitted(this.#take, this.surface) : this.#whole;
  }

  #fitTake() {
    const view = this.#takeView();
    this.#show(view.scale / this.#whole.scale, view);
  }

  #show(zoom, centre) {
    this.#zoom = Math.min(Math.max(zoom, 1), MAX_ZOOM);
    this.#centre = this.#zoom > 1 ? centre : null;
    this.surface.canvas.style.touchAction = this.#centre ? "none" : "";
    update({ looksVersion: store.looksVersion + 1 });
  }

  /** As on the time axis, a plain turn is left to scroll the page. A pinch comes with Ctrl. */
  #turnWheel(event) {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    const wanted = this.#zoom * 2 ** (-event.deltaY / WHEEL_PIXELS_PER_DOUBLING);
    // What lies under the pointer stays there.
    const shift = (1 - this.#zoom / Math.min(wanted, MAX_ZOOM)) / this.#scale;
    this.#show(wanted, {
      x: this.#middle.x + (event.offsetX - this.surface.width / 2) * shift,
      y: this.#middle.y - (event.offsetY - this.surface.height / 2) * shift,
    });
  }

  #drag(pressed) {
    const { canvas } = this.surface;
    const from = this.#centre;
    this.wasDragged = false;
    if (!from) return;
    const move = ({ clientX, clientY }) => {
      const [right, down] = [clientX - pressed.clientX, clientY - pressed.clientY];
      this.wasDragged ||= Math.hypot(right, down) >= MIN_DRAG_PIXELS;
      if (!this.wasDragged) return;
      this.#show(this.#zoom, { x: from.x - right / this.#scale, y: from.y + down / this.#scale });
    };
    canvas.setPointerCapture(pressed.pointerId);
    canvas.addEventListener("pointermove", move);
    canvas.onlostpointercapture = () => canvas.removeEventListener("pointermove", move);
  }
}
