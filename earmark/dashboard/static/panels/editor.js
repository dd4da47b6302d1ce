// The start, class and title of the current segment, or the class of all that are selected.

import { middle, relabel, toggleRestricted, typeLabel } from "../correcting.js";
import { $, setText, toast, whenChanged } from "../dom.js";
import { edit } from "../link.js";
import { canEdit, currentSegment, onFrame, store, targets } from "../store.js";
import { clock, parseClock, sentence } from "../words.js";

// No label holds a line break.
const OWN_LABEL = "\n";

// They stay the same while a field has the focus, though the take plays on into the next segment.
let segments = [];

function draw() {
  if ($("editor").contains(document.activeElement)) return;
  segments = targets();
  const only = segments.length === 1 ? segments[0] : null;
  const labels = new Set(segments.map(({ label }) => label));
  const several = segments.length ? `${segments.length} selected` : "";
  $("editor").disabled = !segments.length || !canEdit();
  setText($("edit-number"), only ? `No. ${store.segments.indexOf(only) + 1}` : several);
  $("edit-start").value = only ? clock(only.start, 2) : "";
  $("edit-start").disabled = !only?.start || only.provisional;
  $("edit-label").value = labels.size === 1 ? segments[0].label : "";
  $("edit-title").value = only?.title ?? "";
  $("edit-title").disabled = !only;
  $("edit-restricted").checked = segments.length && segments.every((each) => each.restricted);
}

function drawLabels() {
  const options = Object.keys(store.details.colours).map(
    (label) => new Option(sentence(label), label),
  );
  $("edit-label").replaceChildren(...options, new Option("Your own…", OWN_LABEL));
  draw();
}

function moveStart(text) {
  const [segment, to] = [segments[0], parseClock(text)];
  if (Number.isNaN(to)) toast(`"${text}" is not a time. Type one like 3:07.5.`);
  else if (edit("move", { at: segment.start, to })) segments = [{ ...segment, start: to }];
}

const leave = () => $("lanes").focus({ preventScroll: true });

function chooseLabel(label) {
  if (label !== OWN_LABEL) return relabel(label, segments);
  leave();
  typeLabel(segments);
}

function leaveOnKey({ key, target }) {
  if (key === "Escape" && segments.length === 1) {
    $("edit-title").value = segments[0].title;
    $("edit-start").value = clock(segments[0].start, 2);
  }
  if (key === "Escape" || (key === "Enter" && target.matches("input"))) leave();
}

export function showEditor() {
  $("edit-title").onchange = ({ target }) =>
    edit("title", { at: middle(segments[0]), title: target.value });
  $("edit-label").onchange = ({ target }) => chooseLabel(target.value);
  $("edit-start").onchange = ({ target }) => moveStart(target.value);
  $("edit-restricted").onchange = () => {
    toggleRestricted(segments);
    leave();
  };
  $("editor").onkeydown = leaveOnKey;
  $("editor").addEventListener("focusout", () => requestAnimationFrame(draw));
  onFrame(whenChanged(() => [Object.keys(store.details.colours).join(OWN_LABEL)], drawLabels));
  onFrame(whenChanged(() => [currentSegment(), store.segments, store.picked, canEdit()], draw));
}
