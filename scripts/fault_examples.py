"""Candidate clicks, dips and hums in recordings as they are, and at faults injected into them."""

from typing import NamedTuple

import numpy as np
import soundfile
from rich.progress import track
from scipy import signal

from earmark.dsp.faults.clicks import ClickDetector
from earmark.dsp.faults.dips import DipDetector
from earmark.dsp.faults.hum import HUMS, HumDetector
from earmark.dsp.faults.mains_lines import MAINS_HZ
from earmark.dsp.faults.narrowband import NarrowbandStage
from earmark.dsp.meters.quanta import QuantumSplitter
from testbed import injection
from testbed.corpus import DEV
from testbed.injection import CORPUS_RATE, gain, log_uniform

RATES = (8000, 16000, 16000, 16000, 22050, 44100, 48000, 48000)
TONES, DRONES = 120, 100
SHARE_WITH_DRUMS, SHARE_CODED, SHARE_OF_SPEECH_CODED = 0.25, 0.05, 0.3
EXCERPT_SECONDS = 25  # of full-band recordings
HUM_SECONDS = 5.5
MIN_HUM_HEARD, MAX_HUM_HEARD = 3, 5  # seconds since it began
# Discs, old tapes, radio, rain and fire truly click, hum or drop out, and so do these two clips.
FAULTY = {
    "click": {"kodaly-afs", "cantometrics-30", "pangloss", "codec2", "other"}
    | {"clips/scheirer-slaney/068.opus", "clips/pipe-tunes/002.opus"},
    "dip": {"codec2"},
    "hum": {"kodaly-afs", "cantometrics-30", "pangloss", "codec2"},
}


class Recording(NamedTuple):
    sound: np.ndarray
    rate: int
    coding: str | None
    collection: str
    names: set[str]  # by which FAULTY may know it

    @property
    def typical(self):
        """Whether it is a clip of the corpus, with its whole band and no codec."""
        from_corpus = self.collection in self.names
        return from_corpus and self.rate >= CORPUS_RATE and not self.coding


class Injected(NamedTuple):
    start: int
    end: int
    aimed_at: bool  # whether it is strong enough to count toward the share that is found
    mains: int = 0  # an index of MAINS_HZ


def tones(rng):
    """What else is found on tapes: line-up tones, chords and beeps, with or without hiss."""
    times = np.arange(12 * CORPUS_RATE) / CORPUS_RATE
    pitches = [log_uniform(rng, 60, 4000) for _ in range(rng.choice((1, 1, 2, 5)))]
    sound = sum(np.sin(2 * np.pi * hz * times + rng.uniform(0, 7)) for hz in pitches)
    if rng.random() < 0.3:
        sound *= times % rng.uniform(1.3, 2.5) < 0.7
    hiss = gain(rng.uniform(-110, 10)) * rng.standard_normal(len(times))
    return (sound + hiss).astype(np.float32)


def drone(rng):
    """A reed or an organ pipe that holds a note at or near a multiple of the mains frequency."""
    times = np.arange(12 * CORPUS_RATE) / CORPUS_RATE
    hz = rng.choice(MAINS_HZ) * rng.choice((1.5, 2, 2, 3, 4)) + rng.choice((0, 1)) * rng.normal(
        0, 0.4
    )
    strengths = gain(rng.normal(0, 3, 12)) / np.arange(1, 13) ** rng.uniform(0.3, 1.3)
    sound = gain(rng.uniform(-70, -10)) * rng.standard_normal(len(times))
    injection.add_harmonics(sound, hz * times, strengths, 1, rng)
    return sound.astype(np.float32)


def with_drums(sound, rate, rng):
    """Add strokes with instant attacks, which the corpus lacks because Opus smears them."""
    drums = np.zeros(len(sound) + rate)
    times = np.arange(rate // 2) / rate
    for at in rng.integers(len(sound), size=2 * len(sound) // rate):
        band = log_uniform(rng, 300, min(7000, 0.45 * rate)), rng.choice(("lowpass", "highpass"))
        rattle = signal.lfilter(*signal.butter(1, *band, fs=rate), rng.standard_normal(len(times)))
        glide = times + rng.choice((0, 0.02)) * (1 - np.exp(-times / 0.02))
        skin = np.sin(2 * np.pi * log_uniform(rng, 45, 3000) * glide + rng.choice((0, 1, 2)))
        for part in (rattle / rattle.std(), skin):
            decay = np.exp(-times / log_uniform(rng, 0.003, 0.08))
            drums[at : at + len(times)] += rng.choice((0, 0.3, 1, 1)) * part * decay
    mixed = sound + drums[: len(sound)] * sound.std() * log_uniform(rng, 0.7, 20)
    return (mixed * np.abs(sound).max() / np.abs(mixed).max()).astype(np.float32)


def recordings(clips, full_band, rng):
    """The `train` clips as if transferred, the `full_band` files, and tones and drones."""
    train = [clip for clip in clips if clip.fold != DEV]
    sources = [(c.audio, CORPUS_RATE, c.source, {c.source, c.label, c.file}) for c in train]
    for path in full_band:
        sound, rate = soundfile.read(path, dtype="float32", always_2d=True)
        sound = np.pad(sound[:, 0], rate // 2)
        for excerpt in np.array_split(sound, len(sound) // (EXCERPT_SECONDS * rate) + 1):
            sources.append((excerpt, rate, path.parent.name, set()))
    sources += [(tones(rng), CORPUS_RATE, f"tones {n % 10}", set()) for n in range(TONES)]
    for number in range(DRONES):
        music = np.resize(train[rng.integers(len(train))].audio, 12 * CORPUS_RATE)
        sound = drone(rng) + music * rng.uniform(0, 1.5) / music.std()
        sources.append((sound, CORPUS_RATE, f"drones {number % 10}", {"drone"}))

    for audio, own_rate, collection, names in track(sources, "Finding candidates"):
        rate = int(rng.choice(RATES)) if own_rate == CORPUS_RATE else own_rate
        level_db = rng.uniform(-12 if "drone" in names else -20, -3)
        sound = injection.transferred(audio, rate, level_db, own_rate)
        if rng.random() < SHARE_WITH_DRUMS:
            sound = with_drums(sound, rate, rng)
        coded = rng.random() < (SHARE_OF_SPEECH_CODED if "speech" in names else SHARE_CODED)
        yield Recording(
            sound, rate, rng.choice(injection.CODINGS) if coded else None, collection, names
        )


def candidates(names, sound, rate):
    """By detector, the (detection, features) of everything that it would put before its trees."""
    splitter = QuantumSplitter(rate, 1)
    narrowband = NarrowbandStage(1, splitter.length)
    found, features = {name: [] for name in names}, {name: [] for name in names}

    def detector(name):
        def accept(rows):
            features[name].extend(rows.copy())
            return np.ones(len(rows))

        if name == "hum":
            return HumDetector(accept, rate, 1, splitter.length)
        return {"click": ClickDetector, "dip": DipDetector}[name](accept)

    detectors = {name: detector(name) for name in names}
    for batch in splitter.push(sound.astype(np.float32)[:, None]):
        narrow = narrowband.push(batch.new)
        for name in names:
            found[name] += detectors[name].push(batch.new, narrow)
    return {name: list(zip(found[name], features[name], strict=True)) for name in names}


def add_clicks(sound, rate, rng):
    """Pulses, of which some come in pairs as in crackle, and splices."""
    rms, injected = sound.std(), []
    for first in range(rate // 3, len(sound) - 3 * rate // 2, 9 * rate // 10):
        at = injection.sounding_place(sound, rate, first, rate // 100, rms, rng)
        if at and rng.random() < 0.2:
            frames = round(log_uniform(rng, 0.001, 0.02) * rate)
            injected.append(Injected(*injection.splice(sound, at, frames), aimed_at=False))
            continue
        places = [at or first]
        if rng.random() < 0.15:
            places.append(places[0] + round(rng.uniform(0.02, 0.2) * rate))
        for place in places:
            height = log_uniform(rng, 0.8, 12)
            span = injection.click(sound, rate, place, rms * height, rng)
            injected.append(Injected(*span, bool(at) and len(places) == 1 and height > 3))
    return injected


def add_dips(sound, rate, rng):
    rms, injected = sound.std(), []
    for first in range(rate // 2, len(sound) - 3 * rate // 2, 3 * rate // 2):
        frames = round(log_uniform(rng, 0.018, 0.45) * rate)
        if at := injection.sounding_place(sound, rate, first, frames, rms, rng):
            depth = log_uniform(rng, 11, 70)
            span = injection.dip(sound, rate, at, frames, depth, rng, rng.random() < 0.35)
            injected.append(Injected(*span, aimed_at=depth > 15))
    return injected


def add_hum(sound, rate, rng):
    """The usual falling series, or else a pure tone, a transformer's, a rectifier's or a buzz."""
    start = len(sound) - round(HUM_SECONDS * rate)
    if start < 0:
        return []
    times = np.arange(len(sound) - start) / rate
    mains = rng.integers(len(MAINS_HZ))
    hz = MAINS_HZ[mains] + np.clip(rng.normal(0, rng.choice((0.03, 0.08, 0.25))), -0.5, 0.5)
    numbers = np.arange(1, 9)
    strengths = (
        gain(rng.normal(0, 4, len(numbers)))
        * (
            (numbers < rng.integers(3, 10)) / numbers,
            numbers == 1,
            np.where(numbers % 2, 1, 0.05) / numbers * (numbers < rng.integers(4, 9)),
            np.where(numbers % 2, 0.2, 2) / numbers,
            np.minimum(numbers / 3, 1) ** 2,
        )[rng.choice(5, p=(0.6, 0.1, 0.12, 0.1, 0.08))]
    )
    level_db = rng.uniform(-52, -15)
    cycles = hz * times + rng.uniform(0, 0.04) * np.sin(times / 2)
    injection.add_harmonics(sound[start:], cycles, strengths, gain(level_db), rng)
    return [Injected(start, len(sound), level_db > -40, mains)]


def lies_at(name, found, fault, rate):
    if name == "hum":
        heard_seconds = (found.end - fault.start) / rate
        return found.fault is HUMS[fault.mains] and MIN_HUM_HEARD <= heard_seconds <= MAX_HUM_HEARD
    tolerance = {"click": 0.004, "dip": 0.015}[name] * rate
    return abs(found.start - fault.start) < tolerance and abs(found.end - fault.end) < tolerance


DAMAGE = {"click": add_clicks, "dip": add_dips, "hum": add_hum}


def examples(recording, rng, names=tuple(DAMAGE)):
    """By detector: the features of the recording's own candidates, and of each injected fault's."""
    sound, rate, coding, *_ = recording
    names = [name for name in names if not recording.names & FAULTY[name]]
    bits, noise = int(rng.choice((16, 24))), injection.dither(len(sound), rng)

    def stored(sound):
        return (
            injection.coded(sound, rate, coding)
            if coding
            else injection.digitised(sound, bits, noise)
        )

    for name, own in candidates(names, stored(sound), rate).items():
        damaged = sound.copy()
        injected = DAMAGE[name](damaged, rate, rng)
        found = candidates([name], stored(damaged), rate)[name] if injected else []
        faults = [
            (fault, [features for each, features in found if lies_at(name, each, fault, rate)])
            for fault in injected
        ]
        yield name, [features for _, features in own], faults
