// The takes of a folder, or those finished today: a list to search, sort and work through.

import { $, make, setText, toast, whenChanged } from "../dom.js";
import { fetched, send } from "../link.js";
import { openTake, showList, watch } from "../places.js";
import { isStandby, onChange, onFrame, store, update } from "../store.js";
import { clock, counted, dateAndTime, folded, noteText, sentence } from "../words.js";
import { Rows } from "./rows.js";

const REFRESH_MS = 3000;
// By which each column sorts. Names go up at first, and the rest have the most on top.
const SORT_KEYS = {
  name: (take) => take.name,
  started: (take) => Date.parse(take.started) || 0,
  duration: (take) => take.duration,
  faults: (take) => take.faults,
  doubtful: (take) => take.doubtful,
  reviewed: (take) => Number(!take.reviewed),
};
const byName = new Intl.Collator(undefined, { numeric: true }).compare;

let order = null; // {column, direction}, once a heading has been pressed
let shown = [];
let rows;

const isVisible = () => store.listing || isStandby();
const words = () => folded($("search").value).split(/\s+/).filter(Boolean);
const notesOf = (take) => Object.entries(take.notes).map(noteText);

function matches(take, wanted) {
  take.text ??= folded([take.name, ...notesOf(take), ...take.titles].join("\n"));
  return wanted.every((word) => take.text.includes(word));
}

/** Beside a deck, the take that was just finished is the one that is wanted. */
const sorting = () =>
  order ??
  (store.decks.length ? { column: "started", direction: -1 } : { column: "name", direction: 1 });

function compare(one, other) {
  const { column, direction } = sorting();
  const key = SORT_KEYS[column];
  const first = column === "name" ? 0 : key(one) - key(other);
  return direction * (first || byName(one.name, other.name));
}

function sortBy(column) {
  const direction = sorting().column === column ? -sorting().direction : column === "name" ? 1 : -1;
  order = { column, direction };
  draw();
}

function createRow() {
  const cells = ["strong", "span.note", "span", "i.strip", "span", "span", "span.note", "span"];
  return Object.assign(make("button.row", ...cells.map((cell) => make(cell))), { tabIndex: -1 });
}

function stripes({ strip, colours }) {
  const stops = strip.map(([end, label]) => `${colours[label]} 0 ${100 * end}%`);
  return stops.length ? `linear-gradient(90deg, ${stops.join()})` : "none";
}

/** What is wrong with it, or else its notes and titles, with those that were sought first. */
function about(take) {
  if (take.error) return `⚠ ${sentence(take.error)}`;
  const parts = [...notesOf(take), ...take.titles];
  const isSought = (part) => words().some((word) => folded(part).includes(word));
  const sought = parts.filter(isSought);
  return [take.warning && `⚠ ${take.warning}`, ...new Set([...sought, ...parts])]
    .filter(Boolean)
    .join(" · ");
}

function drawRow(row, take) {
  const [name, started, length, strip, faults, doubtful, notes, reviewed] = row.children;
  setText(name, (name.title = take.name));
  setText(started, dateAndTime(take.started));
  setText(length, take.error ? "" : clock(take.duration));
  setText(faults, take.faults ? counted(take.faults, "fault") : "");
  setText(doubtful, take.doubtful ? `${take.doubtful} doubtful` : "");
  setText(notes, (notes.title = about(take)));
  setText(reviewed, take.reviewed ? "✓ Reviewed" : "");
  strip.style.backgroundImage = stripes(take);
  row.classList.toggle("damaged", Boolean(take.error));
}

function draw() {
  const [all, wanted] = [store.takes ?? [], words()];
  // As copies, so that every row is drawn again for the words that are now sought.
  shown = all
    .filter((take) => matches(take, wanted))
    .sort(compare)
    .map((take) => ({ ...take }));
  const reviewed = all.filter((take) => take.reviewed).length;
  const found = wanted.length ? `${shown.length} of ` : "";
  setText($("take-count"), `${found}${counted(all.length, "take")}, ${reviewed} reviewed`);
  const none = all.length
    ? "No take has those words."
    : "Each take is listed here as it is finished.";
  $("take-rows").dataset.empty = store.takes ? none : "Reading the folder…";
  for (const heading of $("take-columns").querySelectorAll("button")) {
    const isSorting = heading.value === sorting().column;
    heading.dataset.arrow = !isSorting ? "" : sorting().direction > 0 ? " ↑" : " ↓";
  }
  rows.show(shown);
}

let lastText;
let lastRequest = 0;

async function refresh() {
  const request = ++lastRequest;
  if (!store.folder || store.offline) return;
  try {
    const text = await (await fetched("takes")).text();
    if (request !== lastRequest || text === lastText) return;
    lastText = text;
    update({ takes: JSON.parse(text).takes });
  } catch (error) {
    if (!store.offline) toast(`Cannot list the takes: ${error.message}`);
  }
}

/** Only while it is in view, so the order holds still as one take after another is reviewed. */
async function keepFresh() {
  if (isVisible() && !document.hidden) await refresh();
  setTimeout(keepFresh, REFRESH_MS);
}

const indexOfOpen = () =>
  shown.findIndex(({ name }) => name === (store.opening ?? store.take?.listed));

export function stepTake(direction) {
  if (!store.folder) return;
  const from = indexOfOpen();
  const ahead = direction > 0 ? shown.slice(from + 1) : shown.slice(0, Math.max(from, 0)).reverse();
  const next = ahead.find((take) => !take.error);
  if (next) openTake(next.name);
  else toast(`There is no ${direction > 0 ? "later" : "earlier"} take in the list.`);
}

export function toggleList() {
  if (store.folder && !store.listing) showList();
  else if (store.listing && store.decks.length) watch();
}

export function search() {
  if (!store.folder) return;
  if (!isVisible()) showList();
  requestAnimationFrame(() => $("search").select());
}

export function toggleReviewed() {
  const row = isVisible() && document.activeElement.closest("#take-rows .row");
  if (row) send({ type: "review", name: row.item.name, reviewed: !row.item.reviewed });
  else if (store.take && !isVisible() && store.opening === null)
    send({
      type: "edit",
      take: store.take.id,
      edit: { type: "reviewed", reviewed: !store.details.reviewed },
    });
}

/** Coming back from a take, the keys go on from its row. */
function focusOnReturn() {
  if (!store.listing || document.activeElement === $("search")) return;
  rows.highlight(indexOfOpen());
  rows.focus(Math.max(indexOfOpen(), 0));
}

export function showTakes() {
  const choose = (take) => openTake(take.name);
  rows = new Rows($("take-rows"), { create: createRow, draw: drawRow, choose });
  $("take-columns").onclick = ({ target }) => target.value && sortBy(target.value);
  $("search").oninput = draw;
  $("search").onkeydown = (event) => {
    if (!["Enter", "ArrowDown", "Escape"].includes(event.key)) return;
    event.preventDefault();
    $("search").blur();
    rows.focus(0);
  };
  const staleness = () => [store.folder?.revision, store.offline, isVisible()];
  onChange(whenChanged(staleness, () => (isVisible() || !store.takes) && refresh()));
  onFrame(whenChanged(() => [store.takes], draw));
  onFrame(whenChanged(() => [store.listing, Boolean(store.takes)], focusOnReturn));
  onFrame(() => setText($("refusal"), store.listing ? sentence(store.refusal) : ""));
  keepFresh();
}
