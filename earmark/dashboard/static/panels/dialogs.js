// The marker's note, the notes of this take and the next, the exports and questions.

import { $, make, setText } from "../dom.js";
import { address, request, send } from "../link.js";
import { store } from "../store.js";
import { clock, counted, sentence } from "../words.js";

const USUAL_NOTES = ["performer", "place", "tape", "side", "operator", "consent"];
// Someone whose eyes are on the singers may never look at the marker's note.
const UNTOUCHED_MS = 6000;
const ABANDONED_MS = 30000;

/** Show a dialog, and resolve to the value of the button that closed it. */
function ask(dialog) {
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue)));
}

/** A function that edits the present take, even if another has begun by the time it is called. */
function editorOfThisTake() {
  const take = store.take.id;
  return (edit) => send({ type: "edit", take, edit });
}

/** Resolves to the index of the chosen button, or -1. The safe answer has the focus. */
async function askToChoose(question, consequence, choices, tone, neither) {
  const button = (text, index) => Object.assign(make(`button.${tone}`, text), { value: index + 1 });
  const safe = Object.assign(make("button", neither), { value: "", autofocus: true });
  setText($("confirm-heading"), question);
  setText($("confirm-text"), consequence);
  $("confirm-choices").replaceChildren(...choices.map(button), safe);
  return Number(await ask($("confirm-dialog"))) - 1;
}

export const askToConfirm = async (question, consequence, yes) =>
  (await askToChoose(question, consequence, [yes], "grave", "Carry on")) === 0;

/** The server asks before an edit that may be a slip. Each choice holds the command to send. */
export async function answer({ text, detail, choices }) {
  if ($("confirm-dialog").open) return;
  const texts = choices.map((choice) => choice.text);
  const choice = choices[await askToChoose(text, detail, texts, "main", "Cancel")];
  if (choice) send(choice.command);
}

export async function askForLabel(count) {
  const labels = Object.keys(store.details.colours);
  setText($("label-heading"), `Label ${count > 1 ? counted(count, "segment") : "the segment"}`);
  $("known-labels").replaceChildren(...labels.map((label) => new Option(label)));
  $("label-text").value = "";
  return (await ask($("label-dialog"))) === "save" ? $("label-text").value.trim() : "";
}

export async function editMarker({ start: time, detail }, isNew = false) {
  const [dialog, field, edit] = [$("marker-dialog"), $("marker-note"), editorOfThisTake()];
  setText($("marker-heading"), `Marker ${isNew ? "dropped " : ""}at ${clock(time)}`);
  field.value = detail;
  let timer;
  const saveAfter = (delay) => {
    clearTimeout(timer);
    if (isNew) timer = setTimeout(() => dialog.close("save"), delay);
  };
  saveAfter(UNTOUCHED_MS);
  dialog.onkeydown = dialog.oninput = dialog.onpointerdown = () => saveAfter(ABANDONED_MS);
  const choice = await ask(dialog);
  clearTimeout(timer);
  if (choice === "save" && field.value !== detail)
    edit({ type: "marker", time, note: field.value });
  if (choice === "remove") edit({ type: "unmark", time });
  if (choice === "remove") store.chosenFlag = null;
}

/** Fill `parent` with a field for each note, and return a function that reads [key, value]s. */
function noteFields(parent, notes) {
  const field = (value = "") => Object.assign(make("input"), { value, maxLength: 500 });
  const known = new Map(Object.entries(notes));
  const keys = [...new Set([...USUAL_NOTES, ...known.keys()])];
  const inputs = keys.map((key) => field(known.get(key)));
  const [ownKey, ownValue] = [field(), field()];
  ownValue.oninput = () => (ownKey.required = Boolean(ownValue.value));
  parent.replaceChildren(
    ...keys.map((key, index) => make("label", sentence(key), inputs[index])),
    make("label.own", "Another note's name", ownKey),
    make("label", "Its text", ownValue),
  );
  return () => [
    ...keys.map((key, index) => [key, inputs[index].value]),
    ...(ownValue.value ? [[ownKey.value.trim(), ownValue.value]] : []),
  ];
}

export async function editNotes() {
  const [before, edit] = [new Map(Object.entries(store.details.notes)), editorOfThisTake()];
  const read = noteFields($("note-fields"), store.details.notes);
  if ((await ask($("notes-dialog"))) !== "save") return;
  for (const [key, value] of read()) {
    if (value !== (before.get(key) ?? "")) edit({ type: "note", key, value });
  }
}

/** Resolves to {type, name, notes}, where `type` is the command to send, or "" for none. */
export async function askForNextTake(status, draft) {
  const { name = status.next_name, notes = status.next_notes, reason = "" } = draft;
  const read = noteFields($("next-fields"), notes);
  setText($("next-heading"), `The next take${store.decks.length > 1 ? ` on ${status.name}` : ""}`);
  setText($("next-refusal"), sentence(reason));
  $("next-name").value = name;
  $("next-record").hidden = status.state !== "standby";
  const asked = ask($("next-dialog"));
  $("next-name").select();
  const type = await asked;
  const filled = read().filter(([, value]) => value.trim());
  return { type, name: $("next-name").value.trim(), notes: Object.fromEntries(filled) };
}

/** What each format does with restricted segments, by its name. */
async function exportCautions() {
  const isNeeded = store.segments.some((segment) => segment.restricted);
  return isNeeded ? (await request("cautions")).json() : {};
}

export async function showExports() {
  const cautions = await exportCautions();
  // In a tab of its own, a refusal does not take the dashboard's place.
  const link = (text, query) =>
    Object.assign(make("a", text), { href: address("export", query), target: "_blank" });
  const entries = Object.entries(store.take.exports).map(([format, description]) => {
    const more = format === "bag" ? [", or ", link("with pieces", { format, pieces: 1 })] : [];
    const notes = (cautions[format] ?? []).map((text) => make("small", text));
    return make("li", link(format, { format }), make("span.note", description, ...more, ...notes));
  });
  setText($("export-cautions"), store.details.warnings.join(" "));
  $("exports").replaceChildren(...entries);
  $("export-dialog").showModal();
}
