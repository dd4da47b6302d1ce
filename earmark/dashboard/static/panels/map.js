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
import { colour, inkOn } from "../theme.js";
import { clock, sentence } from "../words.js";

const MARGIN = 16;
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

/** Two corners of a box round the reference, less the furthest points, which would shrink it. */
function cornersOf(reference) {
  const sorted = (key) => Float32Array.from(reference, (point) => point[key]).sort();
  const [xs, ys] = [sorted("x"), sorted("y")];
  const trimmed = Math.floor(reference.length * TRIMMED_SHARE);
  return [trimmed, -1 - trimmed].map((at) => ({ x: xs.at(at), y: ys.at(at) })).filter(isPlaced);
}

/** A function from a point to its pixel, at one scale both ways, such that all of `points` fit. */
function fitting(points, { width, height }) {
  const extent = (key) => {
    const values = points.map((point) => point[key]);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    return { centre: (low + high) / 2, size: high - low || 1 };
  };
  const [across, up] = [extent("x"), extent("y")];
  const scale = Math.min((width - 2 * MARGIN) / across.size, (height - 2 * MARGIN) / up.size);
  return ({ x, y }) => [
    width / 2 + (x - across.centre) * scale,
    height / 2 - (y - up.centre) * scale,
  ];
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

/** Draw the map, and return what can be clicked, topmost last. */
function draw(surface) {
  if (!surface.clear()) return [];
  const reference = store.reference.points.map(([x, y]) => ({ x, y }));
  const [windows, segments, trail] = [windowPoints(), segmentPoints(), trailPoints()];
  const place = fitting([...cornersOf(reference), ...windows, ...segments, ...trail], surface);
  surface.box(0, 0, surface.width, surface.height, colour("well"));
  for (const point of reference) surface.box(...place(point), 2, 2, colour("edge"), 0.75);
  surface.context.globalAlpha = 0.6;
  for (const point of windows)
    surface.disc(...place(point), 2, colourOf(segmentAt(point.time - STYLE_LAG_SECONDS)?.label));
  surface.context.globalAlpha = 1;
  const unnumbered = segments.slice(0, -MOST_BADGES);
  for (const point of unnumbered)
    surface.disc(...place(point), 4, colourOf(point.segment.label), colour("well"));
  drawTrail(surface, trail, place);
  const badges = spread(segments.slice(-MOST_BADGES), place, surface);
  drawBadges(surface, badges);
  if (trail.length) surface.disc(...place(trail.at(-1)), 4, colour("text"), colour("well"));
  const dots = [...windows, ...unnumbered, ...trail];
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

export function showMap() {
  const surface = new Surface($("map"));
  const { canvas } = surface;
  let points = [];
  canvas.onclick = (event) => pointAt(points, event) && listenFrom(pointAt(points, event).time);
  canvas.onpointermove = (event) => {
    const point = pointAt(points, event);
    const segment = point && segmentAt(point.time);
    canvas.style.cursor = point ? "pointer" : "";
    canvas.title = segment
      ? `${clock(point.time)} ${segment.title || sentence(segment.label)}`
      : "";
  };
  const inputs = () => {
    const { whole, near } = store.series.style;
    const step = store.cursor !== null && Math.floor(store.cursor / WINDOW_SECONDS);
    return [step, whole, near, store.segments, store.reference, store.looksVersion];
  };
  onFrame(whenChanged(inputs, () => (points = draw(surface))));
  onFrame(whenChanged(() => [store.reference], drawLegend));
}
