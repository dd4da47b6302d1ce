"""The routes that read a take: its series, audio, reference map and export cautions."""

import io
import math
import wave
from collections.abc import Callable
from http import HTTPStatus

import numpy as np
from websockets.http11 import Response

from earmark.dashboard import binary_frames
from earmark.dashboard.responses import json_response, response
from earmark.errors import EarmarkError
from earmark.io.audio.samples import as_float
from earmark.models.outliers.reference import built_in_with_id, load_reference
from earmark.models.outliers.style_map import regions
from earmark.models.sampling import evenly
from earmark.takes.exports.formats import FORMATS, cautions
from earmark.takes.take import Take

MAX_COLUMNS = 8192
MAX_AUDIO_SECONDS = 10
MAX_MAP_POINTS = 2000
LATEST_SECONDS = 1e7

Query = dict[str, str]


def _series(take: Take, query: Query) -> Response:
    kinds = list(dict.fromkeys(query.get("kinds", "").split(",")))
    if not set(kinds) <= set(binary_frames.KINDS):
        raise EarmarkError(f"the kinds are {', '.join(binary_frames.KINDS)}.")
    start = _number(query, "start", 0, LATEST_SECONDS)
    end = _number(query, "end", start, LATEST_SECONDS)
    most = int(_number(query, "columns", 1, MAX_COLUMNS))
    frames = binary_frames.stored_frames(take, kinds, start, end, most)
    return response(frames, "application/octet-stream")


def _audio(take: Take, query: Query) -> Response:
    """A stretch as 16-bit WAV, for listening: one channel if asked, or else a mix of over two."""
    start = _number(query, "start", 0, LATEST_SECONDS)
    end = _number(query, "end", start, start + MAX_AUDIO_SECONDS)
    with take.open_audio() as audio:
        rate = audio.rate
        first, last = round(start * rate), round(end * rate)
        samples = np.nan_to_num(as_float(audio.read(first, last - first)))
    if not len(samples):
        return response(b"", "audio/wav", HTTPStatus.NO_CONTENT)
    if "channel" in query:
        samples = samples[:, [int(_number(query, "channel", 1, samples.shape[1])) - 1]]
    elif samples.shape[1] > 2:
        samples = samples.mean(axis=1, keepdims=True)
    body = io.BytesIO()
    with wave.open(body, "wb") as wav:
        wav.setparams((samples.shape[1], 2, rate, len(samples), "NONE", ""))
        wav.writeframes(np.round(samples.clip(-1, 1 - 2**-15) * 2**15).astype(np.int16).tobytes())
    return response(body.getvalue(), "audio/wav")


def _reference(take: Take, query: Query) -> Response:
    named = take.info.options.get("reference")
    reference = (None if named else built_in_with_id(take.info.reference)) or load_reference(named)
    # One that has been fitted again since is a map of somewhere else.
    members = len(reference.members) if reference.id == take.info.reference else 0
    shown = evenly(members, MAX_MAP_POINTS)
    points, labels = reference.map_points[shown], [reference.labels[at] for at in shown]
    return json_response(
        {
            "name": reference.name,
            "points": points.astype(float).round(3).tolist(),
            "labels": labels,
            "captions": [reference.captions[at] if reference.captions else "" for at in shown],
            "regions": [region._asdict() for region in regions(points, labels)],
            "is_layout": reference.layout is not None,
        }
    )


def _cautions(take: Take, query: Query) -> Response:
    return json_response({name: cautions(take, name) for name in FORMATS})


READERS: dict[str, Callable[[Take, Query], Response]] = {
    "/series": _series,
    "/audio": _audio,
    "/reference": _reference,
    "/cautions": _cautions,
}


def _number(query: Query, name: str, lowest: float, highest: float) -> float:
    try:
        value = float(query.get(name, ""))
    except ValueError:
        value = math.nan
    if not lowest <= value <= highest:
        raise EarmarkError(f'"{name}" must be a number from {lowest:.10g} to {highest:.10g}.')
    return value
