// Numbers and names as people read them.

export const FAMILIES = ["rhythm", "melody", "timbre", "harmony"];
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
export const sentence = (name) => name.charAt(0).toUpperCase() + name.slice(1);
export const percent = (share) => `${Math.round(100 * share)}%`;
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
export const listed = (items) => new Intl.ListFormat("en-GB").format(items.map(String));
export const decibels = (amplitude) => 20 * Math.log10(amplitude);
export const amplitude = (level) => 10 ** (level / 20);
export const noteText = ([key, value]) => `${sentence(key)}: ${value}`;
/** Without case or accents, for searching. */
export const folded = (text) =>
  text
    .normalize("NFKD")
    .replace(/\p{Diacritic}/gu, "")
    .toLowerCase();
/** 2026-05-14 19:30, on the clock of the place where it was recorded. */
export const dateAndTime = (iso) => iso.slice(0, 16).replace("T", " ");
export const fileName = (path) => path.split(/[\\/]/).at(-1);
export const signed = (value, digits = 0) =>
  Number(value.toFixed(digits)).toFixed(digits).replace("-", "−");

/** 3:07, 1:02:03, or with `digits`, 3:07.25. As in the terminal, only decimals are rounded. */
export function clock(seconds, digits = 0) {
  const scale = 10 ** digits;
  const time = Math.floor(Math.max(seconds, 0) * scale + (digits ? 0.5 : 1e-6)) / scale;
  const [hours, minutes] = [Math.floor(time / 3600), Math.floor(time / 60) % 60];
  const rest = (time % 60).toFixed(digits).padStart(digits ? digits + 3 : 2, "0");
  return hours ? `${hours}:${String(minutes).padStart(2, "0")}:${rest}` : `${minutes}:${rest}`;
}

/** The seconds in "1:02:03.5", "3:07" or "187,5". NaN for anything else. */
export function parseClock(text) {
  const plain = text.trim().replace(",", ".");
  if (!/^(\d+:){0,2}\d+(\.\d*)?$/.test(plain)) return NaN;
  return plain.split(":").reduce((total, part) => total * 60 + Number(part), 0);
}

export function roughly(seconds) {
  if (seconds >= 48 * 3600) return `${Math.floor(seconds / 86400)} days`;
  return seconds >= 2 * 3600
    ? `${Math.floor(seconds / 3600)} h`
    : `${Math.floor(seconds / 60)} min`;
}

const KIND_NAMES = {
  analysis: "Analysis stopped",
  bit_depth: "Fewer bits than asked for",
  dc_offset: "DC offset",
  disk_low: "Disk nearly full",
  not_recording: "Sound, but not recording",
  recording: "Recording failed",
  stalled: "Input stalled",
};

/** A flag's or an alarm's kind, with its channel unless there is only one. */
export function kindName({ kind, channel }, channels) {
  const name = KIND_NAMES[kind] ?? sentence(kind.replaceAll("_", " "));
  return channel && channels !== 1 ? `${name}, ch ${channel}` : name;
}

export const flagText = (flag, channels) =>
  kindName(flag, channels) + (flag.detail && `: ${flag.detail}`);

/** A deck's state as [words, tone]. */
export function stateName({ state, live, recording }) {
  if (state === "failed") return ["Failed", "failed"];
  if (state === "standby") return ["Standby", "standby"];
  if (state === "ended") return [live ? "Stopped" : "Review", ""];
  if (state === "finishing") return ["Finishing", ""];
  if (state === "paused") return ["Paused", "caution"];
  if (!live) return [state === "starting" ? "Starting" : "Replay", ""];
  return recording ? ["Recording", "recording"] : ["Not recording", "caution"];
}

/** Outlier scores, overall and then by family, in words. */
export function verdict([overall, ...families]) {
  const unusual = FAMILIES.filter((_, index) => families[index] > 1);
  if (!unusual.length) return overall > 1 ? "Unusual as a whole" : "Nothing unusual";
  return `Unusual ${listed(unusual)}`;
}
