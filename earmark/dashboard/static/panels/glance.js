// Whether it is recording, for how long, and what is sounding.

import { $, gaugeRow, mirror, setGaugeRow, setText, whenChanged } from "../dom.js";
import {
  colourOf,
  deck,
  edge,
  isOver,
  isStandby,
  moment,
  onFrame,
  segmentAt,
  store,
} from "../store.js";
import { inkOn } from "../theme.js";
import { clock, percent, roughly, sentence, stateName } from "../words.js";

// A window is known some time after its centre, because it is 3 s long.
export const WINDOW_PATIENCE_SECONDS = 5;
const NOTABLE_LAG_SECONDS = 2;
const MINOR_SHARE = 0.15;
const MAX_ODDS = 7;

const lag = () => (isOver() ? 0 : deck().elapsed - edge());

function standbyNote() {
  const { pre_roll: preRoll, start_on_sound: startsItself } = deck();
  if (!store.take.classes.length) return "Preparing the meters. Record works already.";
  const start = startsItself ? "Starts on sound" : "Press Record";
  return preRoll ? `${start}, with ${preRoll} s of pre-roll` : start;
}

function clockNote() {
  const { state, length, disk_seconds: room, recording } = deck();
  if (isOver()) return `of ${clock(edge())}`;
  if (isStandby()) return standbyNote();
  if (state === "starting") return "Preparing the analysis…";
  if (deck().live && lag() > NOTABLE_LAG_SECONDS) return `The analysis is ${clock(lag())} behind`;
  if (length) return `of ${clock(length)}`;
  return recording && room !== null ? `Room on the disk for ${roughly(room)}` : "";
}

function drawTransport() {
  const [name, tone] = store.offline
    ? ["No contact", "caution"]
    : deck()
      ? stateName(deck())
      : ["", ""];
  setText($("state"), store.heardAt ? name : "Connecting");
  $("state").dataset.tone = tone;
  document.body.dataset.tone = store.listing || !store.heardAt ? "" : tone;
  if (!deck()) return;
  const [time, length] = isOver() ? [moment(), edge()] : [deck().elapsed, deck().length];
  // A running clock would look like a recording.
  setText($("clock"), isStandby() ? "Not recording" : clock(time));
  $("progress").toggleAttribute("hidden", !length);
  $("progress").style.setProperty("--share", (time / length).toFixed(3));
  setText($("clock-note"), clockNote());
}

function describe(segment) {
  if (!segment) return "";
  const number = `Segment ${store.segments.indexOf(segment) + 1}`;
  const tempo = segment.tempo && `${Math.round(segment.tempo)} bpm`;
  return [segment.title || number, clock(segment.end - segment.start), tempo]
    .filter(Boolean)
    .join(" · ");
}

function drawNow() {
  const time = isOver() ? moment() : edge();
  const classes = store.take?.classes ?? [];
  const shares = store.series.classes.latest(time, WINDOW_PATIENCE_SECONDS);
  const best = Math.max(...(shares ?? []));
  const heard = shares && (best ? classes[shares.indexOf(best)] : "silence");
  const segment = segmentAt(time);
  const label = isOver() ? segment?.label : heard;
  setText($("now-heading"), isOver() ? "At the cursor" : "Now");
  setText($("now-label"), label ? sentence(label) : "–");
  const isPause = heard === "silence" && label !== heard;
  setText($("now-note"), isStandby() ? "" : describe(segment) + (isPause ? " · silent here" : ""));
  $("now-label").style.setProperty("--letters", label?.length ?? 1);
  $("now-label").style.setProperty("--colour", label ? colourOf(label) : "");
  $("now-label").style.setProperty("--ink", label ? inkOn(colourOf(label)) : "");
  drawOdds(classes.map((name, index) => ({ name, share: (shares?.[index] ?? 0) / 255 })));
}

function drawOdds(odds) {
  const isBlank = !odds.some(({ share }) => share);
  if (odds.length > MAX_ODDS) odds = odds.sort((one, other) => other.share - one.share);
  mirror($("odds"), odds.slice(0, MAX_ODDS), gaugeRow, (row, { name, share }) => {
    setGaugeRow(row, sentence(name), share, isBlank ? "–" : percent(share));
    row.style.setProperty("--colour", colourOf(name));
    row.classList.toggle("minor", share < MINOR_SHARE);
  });
}

export function showGlance() {
  onFrame(drawTransport);
  const inputs = () => [store.seriesVersion, store.segments, store.cursor, store.take, isOver()];
  onFrame(whenChanged(inputs, drawNow));
}
