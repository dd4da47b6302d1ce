// The websocket. It reconnects by itself, and treats silence or old news as a fault.

import { toast } from "./dom.js";
import { receive, receiveFrames, store, update } from "./store.js";
import { sentence } from "./words.js";

const VERSION = 1;
const RETRY_MS = 1000;
// The server reports four times a second.
const SILENT_MS = 2500;
const GIVE_UP_MS = 8000;
const CLOCK_DRIFT_MS = 1;
const GOING_AWAY = 1001;

let socket;
let lastHeard = 0;
let leastDelay;
let handlers;
let commandCount = 0;
let refusable = {}; // {id, onRefusal} of the last command that wants to hear of one

/** `onOpen` is called for each new connection, and `onQuestion` with the server's questions. */
export function connect(onOpen, onQuestion) {
  handlers = { onOpen, onQuestion };
  open();
  setInterval(checkPulse, RETRY_MS / 2);
}

function open() {
  [lastHeard, leastDelay] = [performance.now(), Infinity];
  socket = new WebSocket(`ws://${location.host}/${location.search}`);
  socket.binaryType = "arraybuffer";
  socket.onopen = () => handlers.onOpen();
  socket.onmessage = ({ data }) => hear(data);
  socket.onclose = ({ code }) => retry(code === GOING_AWAY ? "Earmark has closed" : "Disconnected");
}

function retry(reason) {
  socket.onclose = socket.onmessage = null;
  socket.close();
  socket = null;
  update({ offline: store.offline === "Earmark has closed" ? store.offline : reason });
  setTimeout(open, RETRY_MS);
}

function checkPulse() {
  const silence = performance.now() - lastHeard;
  if (socket && silence > GIVE_UP_MS) retry("Disconnected");
  else if (silence > SILENT_MS) update({ offline: store.offline || "Disconnected" });
}

/** A status counts from when it was sent, so a link that has fallen behind is a silent one. */
function notePulse({ clock }) {
  const delay = performance.now() - 1000 * clock;
  leastDelay = Math.min(leastDelay + CLOCK_DRIFT_MS, delay);
  lastHeard = 1000 * clock + leastDelay;
  if (delay - leastDelay < SILENT_MS) Object.assign(store, { offline: "", heardAt: new Date() });
}

function hear(data) {
  if (typeof data !== "string") return receiveFrames(data);
  const message = JSON.parse(data);
  if (message.type === "hello" && message.version !== VERSION) location.reload();
  if (message.type === "error" && message.id === refusable.id) refusable.onRefusal(message.text);
  else if (["error", "notice"].includes(message.type)) toast(sentence(message.text));
  if (message.type === "question") handlers.onQuestion(message);
  if (message.type === "status") notePulse(message);
  receive(message);
}

/** Send a command, and say whether it went. A refusal is shown, unless `onRefusal` takes it. */
export function send(command, onRefusal) {
  const id = ++commandCount;
  if (onRefusal) refusable = { id, onRefusal };
  const isOpen = socket?.readyState === WebSocket.OPEN;
  if (isOpen) socket.send(JSON.stringify({ ...command, id }));
  else toast("That was not done, because the page is disconnected.");
  return isOpen;
}

export const command = (type, fields) => send({ type, take: store.take?.id, ...fields });
export const edit = (type, fields) => command("edit", { edit: { type, ...fields }, ask: true });

export function address(route, query) {
  return `${route}?${new URLSearchParams({ take: store.take.id, ...query })}`;
}

/** Fetch from the server, or throw its reason. */
export async function fetched(path) {
  const response = await fetch(path);
  if (!response.ok) throw new Error(await response.text());
  return response;
}

/** Fetch something of the current take. */
export const request = (route, query) => fetched(address(route, query));
