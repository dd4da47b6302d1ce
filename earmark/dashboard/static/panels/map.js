// The style map: the reference, this take's windows and segments, and the latest trail.

import { Surface } from "../canvas.js";
import { $, setText, whenChanged } from "../dom.js";
import { TRAIL_SECONDS } from "../history.js";
import { listenFrom } from "../listening.js";
import {
  WINDOW_SECONDS,
  colourOf,
  currentSegment,
  edge,
  moment,
  onFrame,
  segmentAt,
  store,
} from "../store.js";
import { colour, font, inkOn } from "../theme.js";
import { clock, sentence } from "../words.js";
import { MapView } from "./map_view.js";

const REGION_TEXT = { size: 11, weight: 700, align: "center", room: 110 };
const LINE_PIXELS = 13;
const TRIMMED_SHARE = 0.02;
const MOST_WINDOWS = 1400;
const REACH_PIXELS = 14;
const BADGE_RADIUS = 9;
// More numbers than this would hide the map.
const MOST_BADGES = 16;
const MOST_SEGMENTS = 100;
// A style describes the 8 s that end 1.5 s after its time.
const STYLE_LAG_SECONDS = 2.5;
const GOLDEN_ANGLE = 2.4;
const MOST_NUDGES = 200;

const isPlaced = ({ x }) => Number.isFinite(x);

/** The style at even steps back from `end`. `age` runs from 1 for the oldest to 0. */
function pointsUntil(end, step, count) {
  const points = Array.from({ length: count }, (_, index) => {
    const back = count - 1 - index;
    const [x, y] = store.series.style.at(end - back * step) ?? [];
    return { x, y, time: end - back * step, age: back / count };
  });
  return points.filter(isPlaced);
}

/** The steps double as the take grows, so that most points stay where they are. */
function windowPoints() {
  const doublings = Math.max(0, Math.ceil(Math.log2(edge() / WINDOW_SECONDS / MOST_WINDOWS)));
  const step = WINDOW_SECONDS * 2 ** doublings;
  const count = Math.floor(edge() / step);
  return pointsUntil(count * step, step, count);
}

const trailPoints = () => pointsUntil(moment(), WINDOW_SECONDS, TRAIL_SECONDS / WINDOW_SECONDS);

/** The segments nearest the cursor, the nearest last. */
function segmentPoints() {
  const current = currentSegment();
  const points = store.segments.map((segment, index) => {
    return { ...segment.style, time: segment.start, segment, number: index + 1 };
  });
  const distance = ({ time }) => Math.abs(time - current.start);
  return points
    .filter(isPlaced)
    .sort((one, other) => distance(other) - distance(one))
    .slice(-MOST_SEGMENTS);
}

/** Two corners of a box round the reference, less any far points, which would shrink it. */
function cornersOf(reference) {
  const sorted = (key) => Float32Array.from(reference, (point) => point[key]).sort();
  const [xs, ys] = [sorted("x"), sorted("y")];
  const trimmed = store.reference.is_layout ? 0 : Math.floor(reference.length * TRIMMED_SHARE);
  return [trimmed, -1 - trimmed].map((at) => ({ x: xs.at(at), y: ys.at(at) })).filter(isPlaced);
}

function referencePoints() {
  const { points, labels = [], captions = [] } = store.reference;
  return points.map(([x, y], index) => {
    const about = [...new Set([captions[index], labels[index]])].filter(Boolean).join(", ");
    return { x, y, about: `Reference: ${about || "a recording"}` };
  });
}

/** Each region's name that is in view and clear of the earlier ones. */
function drawRegions(surface, view) {
  const { context } = surface;
  const written = [];
  context.font = font(REGION_TEXT.size, REGION_TEXT.weight);
  for (const region of store.reference.regions ?? []) {
    const name = sentence(region.name);
    const reach = Math.min(context.measureText(name).width, REGION_TEXT.room) / 2 + 2;
    const [home, y] = view.place(region);
    const x = Math.min(Math.max(home, reach), surface.width - reach);
    const meets = (other) =>
      Math.abs(other.x - x) < other.reach + reach && Math.abs(other.y - y) < LINE_PIXELS;
    if (!view.shows([home, y]) || written.some(meets)) continue;
    written.push({ x, y, reach });
    surface.box(x - reach, y - LINE_PIXELS / 2, 2 * reach, LINE_PIXELS, colour("well"), 0.7);
    surface.text(name, x, y, REGION_TEXT);
  }
}

function drawTrail(surface, trail, place) {
  trail.slice(1).forEach((point, index) => {
    if (point.time - trail[index].time > 1.5 * WINDOW_SECONDS) return;
    surface.context.globalAlpha = 1 - 0.8 * point.age;
    surface.line([place(trail[index]), place(point)], colour("text"), { width: 1.5 });
  });
  surface.context.globalAlpha = 1;
}

/** Give each badge the nearest free pixel, in order of number so that they keep their places. */
function spread(points, place, { width, height }) {
  const taken = [];
  const isFree = ([x, y]) =>
    Math.min(x, y, width - x, height - y) > BADGE_RADIUS &&
    taken.every(([otherX, otherY]) => Math.hypot(x - otherX, y - otherY) > 2 * BADGE_RADIUS + 2);
  const inOrder = points.toSorted((one, other) => one.number - other.number);
  return inOrder.map((point) => {
    const home = place(point);
    let pixel = home;
    for (let step = 1; step < MOST_NUDGES && !isFree(pixel); step++) {
      const [reach, angle] = [(BADGE_RADIUS * Math.sqrt(step)) / 1.5, step * GOLDEN_ANGLE];
      pixel = [home[0] + reach * Math.cos(angle), home[1] + reach * Math.sin(angle)];
    }
    taken.push(pixel);
    return { ...point, home, pixel };
  });
}

function drawBadges(surface, badges) {
  for (const { home, pixel } of badges) surface.line([home, pixel], colour("muted"));
  for (const { pixel, segment, number } of badges) {
    const fill = colourOf(segment.label);
    const outline = colour(segment === currentSegment() ? "text" : "well");
    surface.disc(...pixel, BADGE_RADIUS, fill, outline);
    surface.text(String(number), ...pixel, { fill: inkOn(fill), weight: 700, align: "center" });
  }
}

/** Draw the map, and return what can be pointed at, topmost last. */
function draw(surface, view) {
  if (!surface.clear()) return [];
  const reference = referencePoints();
  const [windows, segments, trail] = [windowPoints(), segmentPoints(), trailPoints()];
  view.fit([...windows, ...segments, ...trail], cornersOf(reference));
  const { place } = view;
  surface.box(0, 0, surface.width, surface.height, colour("well"));
  for (const [x, y] of reference.map(place)) surface.box(x - 1, y - 1, 2, 2, colour("edge"), 0.75);
  surface.context.globalAlpha = 0.6;
  for (const point of windows)
    surface.disc(...place(point), 2, colourOf(segmentAt(point.time - STYLE_LAG_SECONDS)?.label));
  surface.context.globalAlpha = 1;
  drawRegions(surface, view);
  const visible = segments.filter((point) => view.shows(place(point)));
  const unnumbered = visible.slice(0, -MOST_BADGES);
  for (const point of unnumbered)
    surface.disc(...place(point), 4, colourOf(point.segment.label), colour("well"));
  drawTrail(surface, trail, place);
  const badges = spread(visible.slice(-MOST_BADGES), place, surface);
  drawBadges(surface, badges);
  if (trail.length) surface.disc(...place(trail.at(-1)), 4, colour("text"), colour("well"));
  const dots = [...reference, ...windows, ...unnumbered, ...trail];
  return [...dots.map((point) => ({ ...point, pixel: place(point) })), ...badges];
}

function pointAt(points, { offsetX, offsetY }) {
  const distance = ({ pixel: [x, y] }) => Math.hypot(x - offsetX, y - offsetY);
  const badge = points.findLast((point) => point.home && distance(point) <= BADGE_RADIUS);
  const near = points.filter((point) => distance(point) < REACH_PIXELS);
  return badge ?? near.sort((one, other) => distance(one) - distance(other))[0];
}

function drawLegend() {
  const { name, points } = store.reference;
  setText($("reference-name"), name ? `Reference: ${name}` : "Reference");
  $("reference-name").parentElement.hidden = !points.length;
}

function describe(point) {
  if (!point || point.about) return point?.about ?? "";
  const segment = segmentAt(point.time);
  return segment ? `${clock(point.time)} ${segment.title || sentence(segment.label)}` : "";
}

export function showMap() {
  const surface = new Surface($("map"));
  const view = new MapView(surface);
  const { canvas } = surface;
  let points = [];
  const ofTheTake = (event) =>
    pointAt(
      points.filter(({ about }) => !about),
      event,
    );
  const explain = (point) => setText($("map-caption"), (canvas.title = describe(point)));
  canvas.onclick = (event) => {
    const point = !view.wasDragged && ofTheTake(event);
    if (point) listenFrom(point.time);
    else explain(pointAt(points, event));
  };
  canvas.onpointermove = (event) => {
    canvas.style.cursor = ofTheTake(event) ? "pointer" : "";
    explain(ofTheTake(event) ?? pointAt(points, event));
  };
  canvas.onmouseleave = () => explain();
  const inputs = () => {
    const { whole, near } = store.series.style;
    const step = store.cursor !== null && Math.floor(store.cursor / WINDOW_SECONDS);
    return [step, whole, near, store.segments, store.reference, store.looksVersion];
  };
  onFrame(whenChanged(inputs, () => (points = draw(surface, view))));
  onFrame(
    whenChanged(
      () => [store.take?.id],
      () => view.reset(),
    ),
  );
  onFrame(whenChanged(() => [store.reference], drawLegend));
}
