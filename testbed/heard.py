"""The corpus's music as the outlier scores see it, kept in a cache so that trials take seconds."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from rich.progress import track

from earmark.analysis.outliers import MusicGate
from earmark.analysis.window_stage import WindowStage
from earmark.dsp.arrays import Floats
from earmark.dsp.hop import HOP_SAMPLES, RATE
from earmark.dsp.style.features import style_windows
from earmark.io.spreadsheet import read_sheet
from earmark.models.classifier import Classifier
from earmark.models.encoder.transformer import Encoder
from earmark.models.encoder.weights import load_weights
from earmark.models.model import Model, load_model
from earmark.models.outliers.scoring import scored_windows
from testbed.corpus import MUSIC, Clip, read_clips, read_whole

MIN_SECONDS = 10
CLIP_SECONDS = 30
# The window that the first style vector is given with.
FIRST_STYLED_WINDOW = 13
# The encoder is slow, so here it hears 3 s in every 2 s, where the Analyser has it in every 1 s.
ENCODER_STEP_HOPS = 4
WINDOW_HOPS = 6


@dataclass(frozen=True, eq=False)
class Heard:
    """A whole piece, or the first 30 s of a clip, with a row for each 8 s window."""

    clip: Clip
    cells: dict[str, str]  # its row of the corpus's sheet
    audio: Floats
    styles: Floats  # (windows, 840)
    embeddings: Floats  # (windows, size)
    is_music: np.ndarray  # (windows,): whether the Analyser would score it

    @property
    def is_whole(self) -> bool:
        return self.clip.file.startswith("whole/")

    @property
    def name(self) -> str:
        return _name(self.clip)

    @property
    def seconds(self) -> float:
        return len(self.audio) / RATE

    def scored(self) -> tuple[Floats, Floats]:
        """The styles and embeddings of the windows that stand for it."""
        return scored_windows(self.styles), scored_windows(self.embeddings)


def hear_corpus(corpus: Path, cache: Path, model: Model) -> list[Heard]:
    """Every clip of music of 10 s or more, then the whole pieces of music."""
    sheets = (read_sheet(corpus / name) for name in ("clips.csv", "whole.csv"))
    cells = {row["file"]: dict(row.cells) for sheet in sheets for row in sheet.rows}
    clips = [
        clip
        for clip in read_clips(corpus, cache) + read_whole(corpus, cache)
        if clip.label in (*MUSIC, "music")
        and float(cells[clip.file]["seconds"]) >= MIN_SECONDS
        and not clip.speech_until
    ]
    return [_hear(clip, cells[clip.file], cache, model) for clip in track(clips, "Listening")]


def _name(clip: Clip) -> str:
    return Path(clip.file.replace("/", "-")).stem


def _hear(clip: Clip, cells: dict[str, str], cache: Path, model: Model) -> Heard:
    audio = clip.audio if clip.file.startswith("whole/") else clip.audio[: CLIP_SECONDS * RATE]

    def place(part: str) -> Path:
        (cache / part).mkdir(exist_ok=True)
        return cache / part / f"{_name(clip)}.npy"

    # Under the large model, the default one says what is music.
    network = load_model() if model.features == "large" else model
    paths = place("style"), place(f"music-{network.embedding_id}"), place(f"{network.embedding_id}")
    if not all(path.exists() for path in paths):
        for path, values in zip(paths, _analysed(audio, network), strict=True):
            np.save(path, values)
    styles, is_music, embeddings = map(np.load, paths)
    if model is not network:
        if not (path := place(f"{model.embedding_id}")).exists():
            np.save(path, _encoded(audio))
        latest = (np.arange(len(is_music)) - WINDOW_HOPS // 2) // ENCODER_STEP_HOPS
        embeddings = np.load(path).take(latest, axis=0, mode="clip")
    return Heard(clip, cells, audio, styles, *_gated(is_music, embeddings, len(styles)))


def _analysed(audio: Floats, model: Model) -> tuple[Floats, np.ndarray, Floats]:
    """Each style window, then whether each 3 s window is music, and its embedding."""
    run = WindowStage(model).flush(audio, len(audio) / RATE)
    is_music = [
        model.is_music[each.probabilities.argmax()] and not each.activity.silent
        for each in Classifier(model).push(run.windows)
    ]
    hops = [each.hop for each in run.hops[: len(audio) // HOP_SAMPLES]]
    return style_windows(hops), np.array(is_music), np.array([w.embedding for w in run.windows])


def _encoded(audio: Floats) -> Floats:
    encoder, size = Encoder(load_weights()), WINDOW_HOPS * HOP_SAMPLES
    starts = range(0, len(audio) - size + 1, ENCODER_STEP_HOPS * HOP_SAMPLES)
    return np.array([encoder.embed(audio[start : start + size]) for start in starts])


def _gated(is_music: np.ndarray, embeddings: Floats, count: int) -> tuple[Floats, np.ndarray]:
    """The mean embedding that goes with each style window, and whether that is music."""
    gate, means, passed = MusicGate(), [], []
    for music, embedding in zip(is_music, embeddings, strict=True):
        passed.append(gate.push(bool(music), embedding))
        means.append(gate.embedding() if passed[-1] else embedding)
    styled = slice(FIRST_STYLED_WINDOW, FIRST_STYLED_WINDOW + count)
    return np.array(means[styled]), np.array(passed[styled])
