import { $, whenChanged } from "./dom.js";
import { keepHistory } from "./history.js";
import { bindControls } from "./keys.js";
import { connect } from "./link.js";
import { showAlarms } from "./panels/alarms.js";
import { showControls } from "./panels/controls.js";
import { showDecks } from "./panels/decks.js";
import { answer } from "./panels/dialogs.js";
import { showEditor } from "./panels/editor.js";
import { showGlance } from "./panels/glance.js";
import { showLists } from "./panels/lists.js";
import { showMap } from "./panels/map.js";
import { showMeters } from "./panels/meters.js";
import { showOverview } from "./panels/overview.js";
import { showStyle } from "./panels/style.js";
import { showTakes } from "./panels/takes.js";
import { showTimeline } from "./panels/timeline.js";
import { arrive, keepPlace } from "./places.js";
import { keepPlayer } from "./player.js";
import { forgetVanished } from "./selection.js";
import { isAnyRunning, isOver, onChange, store } from "./store.js";
import { keepTheme } from "./theme.js";

function beginReview() {
  if (isOver() && store.cursor === null) Object.assign(store, { cursor: 0, span: Infinity });
}

/** A meter that is read from across the room is no use once the screen has gone dark. */
let wakeLock;
async function keepScreenOn() {
  const held = wakeLock;
  const isWanted = isAnyRunning() && !document.hidden;
  wakeLock = isWanted ? navigator.wakeLock?.request().catch(() => null) : null;
  (await held)?.release();
}

addEventListener("error", ({ error }) => error && $("broken").removeAttribute("hidden"));
onChange(whenChanged(() => [isAnyRunning(), document.hidden], keepScreenOn));
onChange(whenChanged(() => [store.take?.id, isOver()], beginReview));
onChange(whenChanged(() => [store.segments], forgetVanished));
keepPlace();
keepTheme();
keepHistory();
keepPlayer();
bindControls();
showAlarms();
showControls();
showDecks();
showGlance();
showMeters();
showOverview();
showTimeline();
showMap();
showStyle();
showLists();
showEditor();
showTakes();
connect(arrive, answer);
