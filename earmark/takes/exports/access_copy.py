"""An MP3 of a whole take for listeners, silent wherever a segment is restricted."""

from collections.abc import Iterator
from pathlib import Path

import av
import numpy as np
import soxr

from earmark.analysis.standalone import MonoMixer
from earmark.dsp.arrays import Floats
from earmark.io.audio.checksum import Progress
from earmark.io.audio.reader import AudioFile
from earmark.io.audio.samples import as_float
from earmark.takes.edits import one_line
from earmark.takes.exports.pieces import channel_roles
from earmark.takes.exports.selection import Selection

RATE_HZ = 44100
BITS_PER_SECOND_PER_CHANNEL = 96_000
BLOCK_SECONDS = 2


def write_access_copy(selection: Selection, out: Path, progress: Progress | None) -> None:
    """Stereo stays stereo. All else becomes the mix, or the one channel, that was analysed.

    Another channel may hold another programme, which nobody has checked for restricted talk.
    """
    take, picked = selection.take, selection.take.info.options.get("channel")
    with take.open_audio() as audio, out.open("xb") as file, av.open(file, "w", "mp3") as mp3:
        roles = channel_roles(take)
        is_stereo = audio.channels == 2 and roles.pair == "stereo" and not picked
        channels, layout = (2, "stereo") if is_stereo else (1, "mono")
        mp3.metadata["title"] = one_line(take.info.notes.get("title") or take.name)
        track = mp3.add_stream("libmp3lame", RATE_HZ, layout=layout)
        track.bit_rate = channels * BITS_PER_SECOND_PER_CHANNEL
        blocks = _permitted(selection, audio, progress)
        if channels < audio.channels:
            blocks = _mixed(blocks, MonoMixer(audio.rate, roles, picked))
        position = 0
        for block in _resampled(blocks, audio.rate, channels):
            if len(block):
                frame = av.AudioFrame.from_ndarray(block.T.copy(), "fltp", layout)
                frame.sample_rate, frame.pts = RATE_HZ, position
                mp3.mux(track.encode(frame))
                position += len(block)
        mp3.mux(track.encode(None))


def _permitted(
    selection: Selection, audio: AudioFile, progress: Progress | None
) -> Iterator[Floats]:
    """Restricted samples are zeroed first, so that no filter or encoder can spread them."""
    restricted = [selection.frames(each) for each in selection.restricted.values()]
    # A float recording may go far above full scale, where a player would clip it.
    gain = 10 ** (-max(0, *selection.take.info.levels.get("peak", [0])) / 20)
    position, end = 0, round(selection.duration * audio.rate)
    for samples in audio.blocks(BLOCK_SECONDS * audio.rate):
        block = np.nan_to_num(as_float(samples[: end - position]), posinf=0, neginf=0) * gain
        for frames in restricted:
            block[max(0, frames.start - position) : max(0, frames.stop - position)] = 0
        yield block.clip(-1, 1)
        position += len(block)
        if progress:
            progress(position / max(end, 1))
        if position == end:
            return


def _mixed(blocks: Iterator[Floats], mixer: MonoMixer) -> Iterator[Floats]:
    yield from (mixer.push(block)[:, None] for block in blocks)
    yield mixer.flush()[:, None]


def _resampled(blocks: Iterator[Floats], rate: int, channels: int) -> Iterator[Floats]:
    resampler = soxr.ResampleStream(rate, RATE_HZ, channels)
    yield from map(resampler.resample_chunk, blocks)
    yield resampler.resample_chunk(np.empty((0, channels), np.float32), last=True)
