// The keyboard, and the help that lists it.

import { perform } from "./actions.js";
import { $, make } from "./dom.js";

// What it does, then each key with its action. A capital letter is typed with Shift.
const BINDINGS = [
  ["Record, from standby", { r: "record" }],
  ["Play or pause", { " ": "play" }],
  ["Loop the selection, flag or segment", { o: "loop" }],
  ["Play across the nearest boundary", { x: "across" }],
  ["Hear the next channel", { h: "channel" }],
  ["Move the cursor", { ArrowLeft: "back", ArrowRight: "forward" }],
  ["Move it by half a screen", { "[": "pageBack", "]": "pageForward" }],
  ["Zoom in, out", { "+": "zoomIn", "-": "zoomOut" }],
  ["Zoom to the selection, flag or segment", { z: "zoomToSelection" }],
  ["Show the whole take", { w: "whole" }],
  ["Return to live", { l: "live" }],
  ["Next segment, previous", { j: "nextSegment", k: "previousSegment" }],
  ["Select the next too, the previous", { J: "pickNext", K: "pickPrevious" }],
  ["Select nothing", { Escape: "selectNothing" }],
  ["Next flag, previous", { f: "nextFlag", F: "previousFlag" }],
  ["The flag is checked, is false", { y: "flagChecked", d: "flagFalse" }],
  ["Next least sure segment, previous", { c: "nextDoubt", C: "previousDoubt" }],
  ["Acknowledge the alarms in view", { a: "acknowledge" }],
  ["Drop a marker", { m: "mark" }],
  ["Title the segment", { t: "title" }],
  ["Give it a label of your own", { 0: "ownLabel" }],
  ["Restrict it, or lift that", { p: "restrict" }],
  ["Split at the cursor", { s: "split" }],
  ["Merge the selected, or with the next", { g: "merge" }],
  ["Move the nearest boundary to the cursor", { b: "boundary" }],
  ["Undo, redo", { u: "undo", U: "redo" }],
  ["Notes on the take, or in standby the next", { n: "notes" }],
  ["Export", { e: "export" }],
  ["Mark the take as reviewed", { v: "reviewed" }],
  ["Open the next take, the previous", { ".": "openNext", ",": "openPrevious" }],
  ["List the takes, search them", { i: "takes", "/": "search" }],
  ["This list", { "?": "help" }],
];
const ACTION_OF = Object.assign({ "=": "zoomIn" }, ...BINDINGS.map(([, keys]) => keys));
const REPEATING = ["back", "forward", "pageBack", "pageForward", "zoomIn", "zoomOut"];
const KEY_NAMES = { " ": "Space", ArrowLeft: "←", ArrowRight: "→", "-": "−", Escape: "Esc" };

function actionFor({ key, shiftKey, ctrlKey, metaKey, altKey }) {
  // Caps Lock must not change what a key does.
  const typed = key.length > 1 ? key : shiftKey ? key.toUpperCase() : key.toLowerCase();
  // Ctrl with Alt is AltGr, which some layouts need for brackets.
  if (metaKey || ctrlKey !== altKey) return altKey ? undefined : { z: "undo", Z: "redo" }[typed];
  return ACTION_OF[typed];
}

/** Whether the key belongs to the control that has the focus. */
function isTaken({ target, key }) {
  if (document.querySelector("dialog[open]") || target.closest("#editor, #search")) return true;
  if (target.matches("select")) return !/^[a-z]$/i.test(key);
  return key === " " && target.matches("button:not(.row)");
}

function press(event) {
  if (isTaken(event)) return;
  const { key, repeat } = event;
  const action = actionFor(event);
  const isBare = !(event.ctrlKey || event.metaKey || event.altKey || repeat);
  if (action) event.preventDefault();
  if (action && (!repeat || REPEATING.includes(action))) perform(action);
  if (isBare && /^[1-9]$/.test(key)) perform("relabel", Number(key));
}

function click({ target, detail }) {
  const button = target.closest("[data-do]");
  if (!button) return;
  // After a click of the mouse, Space should play, and not press the button again.
  if (detail) button.blur();
  perform(button.dataset.do);
}

export function bindControls() {
  addEventListener("keydown", press);
  addEventListener("click", click);
  const row = (text, names) =>
    make("div", make("dt", ...names.map((name) => make("kbd", name))), make("dd", text));
  const nameOf = (key) =>
    KEY_NAMES[key] ?? key.replace(/^[A-Z]$/, "Shift $&").replace(/^.$/, key.toUpperCase());
  $("keys").append(
    ...BINDINGS.map(([text, keys]) => row(text, Object.keys(keys).map(nameOf))),
    row("Relabel, in the order of the legend", ["1 – 9"]),
  );
}
