// Trouble on any deck: the banners, the tab's title and the sound.

import { $, make, mirror, setText, whenChanged } from "../dom.js";
import { send } from "../link.js";
import { watch } from "../places.js";
import {
  deck,
  isAnyRunning,
  isOver,
  isStandby,
  onChange,
  onFrame,
  store,
  watchedDeck,
} from "../store.js";
import { record } from "../transport.js";
import { moveCursor } from "../view.js";
import { clock, counted, kindName, listed, stateName } from "../words.js";

const MAX_BANNERS = 3;
const BEEP_EVERY_MS = 2000;
const BEEP_HZ = 880;
const BEEP_SECONDS = 0.3;

/** One deck's alarms, with those that differ only in their channel as one. */
function deckAlarms({ alarms, name, channels, state }, number) {
  const likeness = ({ kind, active, acknowledged }) => [kind, active, acknowledged].join();
  return [...Map.groupBy(alarms, likeness).values()].map((alike) => {
    const struck = alike.flatMap((alarm) => alarm.channel ?? []).sort((one, other) => one - other);
    const isEverywhere = struck.length === channels || alike.some((alarm) => !alarm.channel);
    const what = kindName({ kind: alike[0].kind, channel: isEverywhere ? null : listed(struck) });
    return {
      ...alike[0],
      number,
      inStandby: state === "standby",
      ids: alike.map((alarm) => alarm.id),
      headline: store.decks.length > 1 ? `${name}: ${what}` : what,
      text: alike.map((alarm) => alarm.text).join(" "),
    };
  });
}

/** Every deck's alarms, the most pressing first. */
function alarms() {
  const order = (one, other) =>
    one.acknowledged - other.acknowledged || other.active - one.active || other.time - one.time;
  return store.decks.flatMap(deckAlarms).sort(order);
}

const unheeded = () => alarms().filter((alarm) => !alarm.acknowledged);
const isCutOff = () => store.offline && store.offline !== "Connecting";

const acknowledge = ({ number, ids }) =>
  ids.forEach((alarm) => send({ type: "acknowledge", deck: number, alarm }));
/** Any that had no banner stay, so that none is dismissed unread. */
export const acknowledgeShown = () => unheeded().slice(0, MAX_BANNERS).forEach(acknowledge);

function createBanner() {
  const show = make("button.show");
  const heed = make("button", "Acknowledge ", make("kbd", "A"));
  const banner = make("div.alarm", make("strong"), make("span"), make("b"), show, heed);
  show.onclick = () => {
    const { kind, number, time, inStandby } = banner.item;
    if (kind === "not_recording") record(number);
    else if (inStandby) watch(number);
    else visit(number, time);
  };
  heed.onclick = () => acknowledge(banner.item);
  return banner;
}

function when({ time, active, inStandby }) {
  if (inStandby) return active ? "" : "Now over";
  return active ? `Since ${clock(time)}` : `At ${clock(time)}, now over`;
}

function drawBanners() {
  const all = alarms();
  mirror($("alarms"), all.slice(0, MAX_BANNERS), createBanner, (banner, alarm, index) => {
    const [name, text, more, show, heed] = banner.children;
    const unseen = index === MAX_BANNERS - 1 ? all.length - MAX_BANNERS : 0;
    setText(name, alarm.headline);
    setText(text, (text.title = [when(alarm), alarm.text].filter(Boolean).join(" · ")));
    setText(show, alarm.kind === "not_recording" ? "Record" : "Show");
    setText(more, unseen ? counted(unseen, "more alarm") : "");
    banner.classList.toggle("known", alarm.acknowledged);
    banner.classList.toggle("standby", alarm.inStandby);
    heed.hidden = alarm.acknowledged;
  });
}

let sought = null;

/** Go to a moment of a deck, as soon as that deck's take has arrived. */
function visit(number, time) {
  sought = { number, time };
  if (number === watchedDeck()) arrive();
  else watch(number);
}

function arrive() {
  if (!deck() || sought?.number !== watchedDeck()) return;
  const { time } = sought;
  sought = null;
  moveCursor(time);
}

function drawOffline() {
  const since = store.heardAt ? `What you see is from ${store.heardAt.toLocaleTimeString()}. ` : "";
  $("offline").hidden = !isCutOff();
  $("offline").replaceChildren(make("strong", store.offline), `${since}Trying to reconnect.`);
  document.body.classList.toggle("offline", Boolean(store.offline));
}

function warnings() {
  const { warnings: own, read_only: isReadOnly } = store.details;
  const readOnly = isReadOnly && "This take is read-only. To correct it, open a copy.";
  return store.listing ? "" : [deck()?.error, ...own, readOnly].filter(Boolean).join(" ");
}

function drawWarnings() {
  setText($("warnings"), warnings());
  $("warnings").hidden = !warnings();
}

function title() {
  const [alarm] = alarms();
  if (isCutOff()) return `⚠ ${store.offline}`;
  if (alarm) return `⚠ ${alarm.headline}`;
  if (store.listing) return store.folder?.name ?? "Takes";
  if (!deck()) return "Connecting";
  if (isStandby()) return "Standby, not recording";
  return isOver() ? store.take.name : `${stateName(deck())[0]} ${clock(deck().elapsed)}`;
}

let speaker;
let lastBeep = -Infinity;

function beep() {
  speaker ??= new AudioContext();
  const tone = new OscillatorNode(speaker, { frequency: BEEP_HZ, type: "triangle" });
  const volume = new GainNode(speaker, { gain: 0.4 });
  volume.gain.setTargetAtTime(0, speaker.currentTime + BEEP_SECONDS / 2, BEEP_SECONDS / 10);
  tone.connect(volume).connect(speaker.destination);
  tone.start();
  tone.stop(speaker.currentTime + BEEP_SECONDS);
  lastBeep = performance.now();
}

function callForAttention() {
  const text = `${title()} · Earmark`;
  if (document.title !== text) document.title = text;
  const isUrgent = unheeded().length || (isCutOff() && isAnyRunning());
  if (store.alarmSound && isUrgent && performance.now() - lastBeep > BEEP_EVERY_MS) beep();
}

export function showAlarms() {
  // One beep on turning it on shows how loud it is, and lets the browser allow the later ones.
  onChange(
    whenChanged(
      () => [store.alarmSound],
      () => store.alarmSound && beep(),
    ),
  );
  onChange(callForAttention);
  onFrame(arrive);
  onFrame(whenChanged(() => [JSON.stringify(alarms())], drawBanners));
  onFrame(whenChanged(() => [warnings()], drawWarnings));
  onFrame(whenChanged(() => [store.offline], drawOffline));
}
