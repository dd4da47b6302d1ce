// The segments and the flags as lists.

import { $, make, setText, whenChanged } from "../dom.js";
import { goToFlag, isSameFlag, listenFrom } from "../listening.js";
import { pick } from "../selection.js";
import { colourOf, currentSegment, isOver, onFrame, store } from "../store.js";
import { clock, counted, kindName, percent, sentence } from "../words.js";
import { flagLook } from "./axis.js";
import { Rows } from "./rows.js";

const DOUBTFUL_BELOW = 0.6;

function createRow(...cells) {
  return Object.assign(make("button.row", ...cells), { tabIndex: -1 });
}

function createSegmentRow() {
  const cell = () => make("span");
  const label = make("span.keyed", make("i.swatch"), cell());
  return createRow(make("span.note"), cell(), cell(), label, cell(), cell(), cell());
}

function certainty({ provisional, edited, confidence }) {
  return provisional ? "provisional" : edited ? "corrected" : percent(confidence);
}

function drawSegmentRow(row, segment, index) {
  const [number, start, length, label, title, tempo, confidence] = row.children;
  setText(number, String(index + 1));
  setText(start, clock(segment.start));
  setText(length, clock(segment.end - segment.start));
  setText(label.lastChild, sentence(segment.label));
  setText(title, (title.title = segment.title));
  row.classList.toggle("restricted", segment.restricted);
  setText(tempo, segment.tempo ? `${Math.round(segment.tempo)} bpm` : "");
  setText(confidence, certainty(segment));
  row.style.setProperty("--colour", colourOf(segment.label));
  row.classList.toggle("provisional", segment.provisional);
  const isDoubtful = !segment.provisional && !segment.edited && segment.confidence < DOUBTFUL_BELOW;
  confidence.classList.toggle("doubtful", isDoubtful);
}

function createFlagRow() {
  const glyph = Object.assign(make("i"), { ariaHidden: true });
  return createRow(
    make("span"),
    make("span.keyed", glyph, make("span")),
    make("span.note"),
    make("span"),
  );
}

function drawFlagRow(row, flag) {
  const [start, kind, detail, verdict] = row.children;
  const { tone, glyph } = flagLook(flag);
  const length = flag.ongoing
    ? "still going"
    : flag.end - flag.start >= 1 && `for ${clock(flag.end - flag.start)}`;
  setText(start, clock(flag.start));
  setText(kind.firstChild, glyph);
  setText(kind.lastChild, kindName(flag, store.take.channels));
  setText(detail, (row.title = [flag.detail, length].filter(Boolean).join(", ")));
  setText(verdict, { checked: "✓ Checked", false: "False" }[flag.verdict] ?? "");
  row.classList.toggle("false", flag.verdict === "false");
  row.style.setProperty("--colour", `var(--${tone})`);
}

function flagSummary() {
  const standing = store.flags.filter((flag) => flag.verdict !== "false");
  const count = (kind) => standing.filter((flag) => flag.kind === kind).length;
  const [outliers, markers] = [count("outlier"), count("marker")];
  const counts = {
    fault: standing.length - outliers - markers,
    outlier: outliers,
    marker: markers,
    "false flag": store.flags.length - standing.length,
  };
  return Object.entries(counts)
    .flatMap(([noun, n]) => (n ? counted(n, noun) : []))
    .join(", ");
}

function showSegments() {
  const choose = (segment, event) => pick(segment, event) || listenFrom(segment.start);
  const parts = { create: createSegmentRow, draw: drawSegmentRow, choose };
  const rows = new Rows($("segment-rows"), parts);
  const index = () => store.segments.indexOf(currentSegment());
  const draw = () => {
    rows.show(store.segments);
    setText($("segment-count"), String(store.segments.length || ""));
  };
  const highlight = () => rows.highlight(index());
  onFrame(whenChanged(() => [store.segments], draw));
  onFrame(whenChanged(() => [index(), store.segments.length], highlight));
  const markPicked = () => rows.mark("picked", ({ start }) => store.picked.includes(start));
  onFrame(whenChanged(() => [store.picked], markPicked));
}

function showFlags() {
  const parts = { create: createFlagRow, draw: drawFlagRow, choose: goToFlag };
  const rows = new Rows($("flag-rows"), parts);
  const draw = () => {
    rows.show(store.flags);
    setText($("flag-count"), flagSummary());
  };
  const highlight = () => {
    const index = store.flags.findIndex((flag) => isSameFlag(flag, store.chosenFlag));
    rows.highlight(index, index >= 0 || isOver() ? index : store.flags.length - 1);
  };
  onFrame(whenChanged(() => [store.flags], draw));
  onFrame(whenChanged(() => [store.chosenFlag, store.flags.length], highlight));
}

export function showLists() {
  showSegments();
  showFlags();
}
