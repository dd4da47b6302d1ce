// The take's name, the legend, the layout, and which buttons apply just now.

import { $, buttonFor, make, setText, whenChanged } from "../dom.js";
import { command } from "../link.js";
import { chosenFlag } from "../listening.js";
import {
  canEdit,
  colourOf,
  currentSegment,
  deck,
  isAnyRunning,
  isOver,
  isReplaying,
  isStandby,
  onFrame,
  store,
  update,
} from "../store.js";
import { isLive } from "../view.js";
import { fileName, noteText, sentence } from "../words.js";

const SPEEDS = [0.5, 1, 2, 4, 8, 16, "max"];

function layout() {
  if (store.listing) return "list";
  return isOver() ? "review" : isStandby() ? "standby" : "running";
}

/** Its name, and what is known of it. In standby, that is the take to come. */
function heading() {
  const { take, details, folder } = store;
  if (store.opening !== null) return [`Opening ${store.opening}…`, []];
  if (store.listing || !take) return [folder?.name ?? "", []];
  const channels = ["mono", "stereo"][take.channels - 1] ?? `${take.channels} channels`;
  // A lossy file is decoded to float, so only a whole number of bits is worth saying.
  const depth = take.sample_format.startsWith("f") ? "" : `${take.sample_format.slice(1)} bit, `;
  const facts = [fileName(take.source), `${take.rate / 1000} kHz, ${depth}${channels}`];
  const { next_name: next, next_notes: nextNotes } = deck() ?? {};
  const [name, notes] = isStandby() ? [`Next: ${next}`, nextNotes] : [take.name, details.notes];
  return [name, [...Object.entries(notes ?? {}).map(noteText), ...facts]];
}

function drawHeading() {
  const [name, facts] = heading();
  setText($("take-name"), name);
  setText($("take-facts"), ($("take-facts").title = facts.join(" · ")));
  document.body.dataset.layout = layout();
}

function drawLegend() {
  const entries = Object.keys(store.details.colours).map((label, index) => {
    const key = isOver() && index < 9 ? [make("kbd", String(index + 1))] : [];
    const entry = make("li", make("i.swatch"), sentence(label), ...key);
    entry.style.setProperty("--colour", colourOf(label));
    return entry;
  });
  if (!isOver()) entries.push(make("li", make("i.swatch.provisional"), "Provisional"));
  $("legend").replaceChildren(...entries);
}

function drawSpeed() {
  const speed = deck()?.speed ?? 1;
  const speeds = SPEEDS.includes(speed) ? SPEEDS : [speed, ...SPEEDS];
  const option = (each) =>
    new Option(each === "max" ? "Max" : `${each}×`, each, false, each === speed);
  $("speed").replaceChildren(...speeds.map(option));
}

function drawChannels() {
  const length = store.take?.channels ?? 0;
  const each = Array.from({ length }, (_, index) => new Option(`Ch ${index + 1}`, index + 1));
  $("channel").replaceChildren(new Option("All", ""), ...each);
  $("channel").value = store.channel ?? "";
}

function set(action, look) {
  const { shown, enabled, pressed, text, title } = { shown: true, enabled: true, ...look };
  const button = buttonFor(action);
  button.toggleAttribute("hidden", !shown);
  button.toggleAttribute("disabled", !enabled);
  if (pressed !== undefined && button.ariaPressed !== String(pressed)) button.ariaPressed = pressed;
  if (text) setText(button, text);
  if (title !== undefined && button.title !== title) button.title = title;
}

function drawTransportButtons() {
  const { live, state, transport } = deck() ?? {};
  const isRunning = layout() === "running" && Boolean(deck());
  const enabled = !store.offline && state !== "finishing";
  set("record", { shown: layout() === "standby", enabled });
  set("prepare", { shown: transport && !isOver() && !store.listing, enabled });
  set("stop", { shown: isRunning, enabled });
  set("nextTake", { shown: isRunning && live, enabled });
  set("sound", { shown: isAnyRunning(), text: `Alarm sound ${store.alarmSound ? "on" : "off"}` });
}

function drawTakeButtons() {
  const shown = Boolean(deck()) && ["running", "review"].includes(layout());
  const isListed = layout() === "review" && store.take.listed !== null;
  for (const action of ["mark", "notes"]) set(action, { shown, enabled: canEdit() });
  set("export", { shown, enabled: !store.offline });
  set("reviewed", {
    shown: layout() === "review",
    enabled: canEdit(),
    pressed: store.details.reviewed,
  });
  // A single take that is being recorded has nothing to list yet.
  const isWorthListing = store.folder?.revision > 0 || store.takes?.length;
  set("takes", { shown: isWorthListing && !store.listing });
  for (const action of ["openPrevious", "openNext"]) set(action, { shown: isListed });
}

function drawListeningButtons() {
  const isMoving = store.playing || (isReplaying() && deck().state !== "paused");
  const canHear = Boolean(store.take?.audible) && store.cursor !== null;
  set("play", {
    shown: !isStandby(),
    enabled: isReplaying() || canHear,
    text: isMoving ? "Pause" : "Play",
  });
  set("loop", { shown: canHear, pressed: store.looping });
  set("across", { shown: canHear, enabled: store.segments.length > 1 });
  set("hear", { shown: isReplaying(), pressed: store.hearing && deck()?.speed === 1 });
  set("live", { shown: !isOver(), enabled: !isLive() });
  set("zoomToSelection", { shown: store.cursor !== null });
  buttonFor("live").classList.toggle("main", !isLive());
  buttonFor("sound").classList.toggle("main", store.alarmSound);
  $("speed-field").toggleAttribute("hidden", !isReplaying());
  $("channel-field").toggleAttribute(
    "hidden",
    !(canHear || store.hearing) || store.take.channels < 2,
  );
}

function drawEditingButtons() {
  const [segment, flag, { undo, can_undo: canUndo }] = [
    currentSegment(),
    chosenFlag(),
    store.details,
  ];
  const canMerge = store.picked.length > 1 || (segment && segment !== store.segments.at(-1));
  const isJudged = Boolean(flag) && flag.kind !== "marker";
  set("split", { enabled: canEdit() && segment && store.cursor > segment.start });
  set("merge", { enabled: canEdit() && canMerge });
  setText($("merge-what"), store.picked.length > 1 ? String(store.picked.length) : "next");
  set("undo", { enabled: canEdit() && canUndo, title: undo ? `Undo ${undo}` : "" });
  set("nextFlag", { shown: !isStandby(), enabled: store.flags.length });
  set("editMarker", { shown: flag?.kind === "marker", enabled: canEdit() });
  set("flagChecked", { shown: isJudged, enabled: canEdit(), pressed: flag?.verdict === "checked" });
  set("flagFalse", { shown: isJudged, enabled: canEdit(), pressed: flag?.verdict === "false" });
}

export function showControls() {
  $("speed").onchange = ({ target }) => command("speed", { speed: Number(target.value) || "max" });
  $("channel").onchange = ({ target }) => {
    update({ channel: Number(target.value) || null });
    target.blur();
  };
  const headingSources = () => [
    store.take,
    store.details,
    store.folder?.name,
    store.opening,
    layout(),
  ];
  onFrame(whenChanged(() => [...headingSources(), isStandby() && deck()], drawHeading));
  onFrame(whenChanged(() => [store.details.colours, isOver()], drawLegend));
  onFrame(whenChanged(() => [deck()?.speed], drawSpeed));
  onFrame(whenChanged(() => [store.take, store.channel], drawChannels));
  [drawTransportButtons, drawTakeButtons, drawListeningButtons, drawEditingButtons].forEach(
    onFrame,
  );
}
