// All that the user can do. Buttons name an action in `data-do`, and keys.js binds the keys.

import * as correcting from "./correcting.js";
import { $ } from "./dom.js";
import * as listening from "./listening.js";
import { acknowledgeShown } from "./panels/alarms.js";
import { editMarker, editNotes, showExports } from "./panels/dialogs.js";
import { search, stepTake, toggleList, toggleReviewed } from "./panels/takes.js";
import { pickFurther, selectNothing } from "./selection.js";
import { deck, isStandby, moment, store, update } from "./store.js";
import { toggleTheme } from "./theme.js";
import * as transport from "./transport.js";
import { showWhole, view, zoom } from "./view.js";

const ZOOM_FACTOR = 2;
const NUDGE_SHARE = 0.01;

const moveBy = (share) => () => listening.seek(moment() + view().span * share);

const ANYWHERE = {
  record: () => transport.record(),
  takes: toggleList,
  search,
  reviewed: toggleReviewed,
  openNext: () => stepTake(1),
  openPrevious: () => stepTake(-1),
  acknowledge: acknowledgeShown,
  sound: () => update({ alarmSound: !store.alarmSound }),
  theme: toggleTheme,
  help: () => $("help-dialog").showModal(),
};

const ON_A_DECK = {
  zoomIn: () => zoom(1 / ZOOM_FACTOR),
  zoomOut: () => zoom(ZOOM_FACTOR),
  whole: showWhole,
  live: listening.returnToLive,
  notes: () => (isStandby() ? transport.prepare() : editNotes()),
  prepare: () => transport.prepare(),
  stop: () => transport.stop(),
  nextTake: transport.nextTake,
};

// Nothing is kept in standby, so there is nothing to play, correct or export.
const ON_A_TAKE = {
  play: listening.togglePlay,
  hear: listening.toggleHearing,
  loop: listening.toggleLoop,
  across: listening.playAcrossBoundary,
  channel: listening.hearNextChannel,
  zoomToSelection: listening.zoomToSelection,
  back: moveBy(-NUDGE_SHARE),
  forward: moveBy(NUDGE_SHARE),
  pageBack: moveBy(-1 / 2),
  pageForward: moveBy(1 / 2),
  nextSegment: () => listening.stepSegment(1),
  previousSegment: () => listening.stepSegment(-1),
  pickNext: () => pickFurther(1),
  pickPrevious: () => pickFurther(-1),
  selectNothing,
  nextFlag: () => listening.stepFlag(1),
  previousFlag: () => listening.stepFlag(-1),
  nextDoubt: () => listening.stepDoubt(1),
  previousDoubt: () => listening.stepDoubt(-1),
  mark: correcting.mark,
  editMarker: () => editMarker(listening.chosenFlag()),
  title: () => $("edit-title").select(),
  relabel: (number) => correcting.relabel(Object.keys(store.details.colours)[number - 1]),
  ownLabel: () => correcting.typeLabel(),
  split: correcting.split,
  merge: correcting.merge,
  boundary: correcting.moveNearestBoundary,
  restrict: () => correcting.toggleRestricted(),
  flagChecked: () => correcting.judgeFlag("checked"),
  flagFalse: () => correcting.judgeFlag("false"),
  undo: correcting.undo,
  redo: correcting.redo,
  export: showExports,
};

export function perform(name, ...values) {
  // A key that is meant for the take being opened must not edit the one that is being left.
  const onADeck = Boolean(deck()) && !store.listing && store.opening === null;
  const possible = {
    ...ANYWHERE,
    ...(onADeck && ON_A_DECK),
    ...(onADeck && !isStandby() && ON_A_TAKE),
  };
  possible[name]?.(...values);
}
