"""The front end beside librosa and other feature libraries, on one thread, in one run."""

import argparse
from collections.abc import Callable
from pathlib import Path

import librosa
import numpy as np
import scipy.fft
import soundfile
from numpy.lib.stride_tricks import sliding_window_view

import earmark
from benchmarks.timing import CORPUS, race
from earmark.analysis.window_stage import PIECE_SAMPLES
from earmark.dsp.arrays import Floats
from earmark.dsp.frontend.chroma import Chroma
from earmark.dsp.frontend.mel import FRAME_SAMPLES, MelSpectrum, OnsetStrength
from earmark.dsp.hop import FRAME_STEP, HOP_SAMPLES, MEL_BANDS, MFCCS, RATE

SECONDS = 60


def earmark_three(audio: Floats, samples: int = PIECE_SAMPLES) -> None:
    """In the pieces in which the Analyser works through a file."""
    mel, onsets = MelSpectrum(), OnsetStrength(MEL_BANDS)
    for block in audio.reshape(-1, samples):
        onsets.push(mel.push(block).mel)


def earmark_by_hops(audio: Floats) -> None:
    earmark_three(audio, HOP_SAMPLES)


def earmark_four(audio: Floats) -> None:
    mel, onsets, chroma = MelSpectrum(), OnsetStrength(MEL_BANDS), Chroma()
    for block in audio.reshape(-1, PIECE_SAMPLES):
        onsets.push(mel.push(block).mel)
        chroma.push(block)


def earmark_call(audio: Floats) -> None:
    """The public function, which also cleans the samples and joins the blocks."""
    earmark.features(audio, RATE, only=["mel", "mfcc", "onsets", "chroma"])


def librosa_three(audio: Floats) -> None:
    """One mel spectrogram serves all three, as a careful user would have it."""
    power = librosa.feature.melspectrogram(
        y=audio, sr=RATE, n_fft=FRAME_SAMPLES, hop_length=FRAME_STEP, n_mels=MEL_BANDS
    )
    decibels = librosa.power_to_db(power, top_db=None)
    librosa.feature.mfcc(S=decibels, n_mfcc=MFCCS + 1)
    librosa.onset.onset_strength(S=decibels, sr=RATE)


def librosa_four(audio: Floats) -> None:
    librosa_three(audio)
    spectrum = librosa.vqt(
        audio, sr=RATE, hop_length=FRAME_STEP, fmin=55, n_bins=420, bins_per_octave=60
    )
    np.abs(spectrum).reshape(7, 60, -1).sum(axis=0)


def bare_fft(audio: Floats) -> None:
    frames = sliding_window_view(audio, FRAME_SAMPLES)[::FRAME_STEP]
    for start in range(0, len(frames), 100):
        scipy.fft.rfft(frames[start : start + 100])


def aubio_three(audio: Floats) -> None:
    """aubio's FFT takes powers of two, so it gets the shorter frame. Its MFCC holds the mel."""
    import aubio

    vocoder, flux = aubio.pvoc(512, FRAME_STEP), aubio.specdesc("specflux", 512)
    mfcc = aubio.mfcc(512, MEL_BANDS, MFCCS + 1, RATE)
    for block in audio.reshape(-1, FRAME_STEP):
        spectrum = vocoder(block)
        mfcc(spectrum)
        flux(spectrum)


def essentia_three(audio: Floats) -> None:
    """In streaming mode, where the loop over frames is compiled."""
    import essentia
    from essentia import streaming

    source, pool = streaming.VectorInput(audio), essentia.Pool()
    frames = streaming.FrameCutter(frameSize=FRAME_SAMPLES, hopSize=FRAME_STEP)
    window, spectrum = streaming.Windowing(type="hann"), streaming.Spectrum(size=FRAME_SAMPLES)
    mfcc = streaming.MFCC(
        inputSize=FRAME_SAMPLES // 2 + 1,
        sampleRate=RATE,
        highFrequencyBound=RATE / 2,
        numberCoefficients=MFCCS + 1,
    )
    flux = streaming.Flux(halfRectify=True)
    source.data >> frames.signal
    frames.frame >> window.frame >> spectrum.frame
    spectrum.spectrum >> mfcc.spectrum
    mfcc.bands >> flux.spectrum
    mfcc.mfcc >> (pool, "mfcc")
    flux.flux >> (pool, "flux")
    essentia.run(source)


def audioflux_three(audio: Floats) -> None:
    """audioFlux's FFT takes powers of two, so it gets the shorter frame."""
    import audioflux

    stage = audioflux.MelSpectrogram(MEL_BANDS, RATE, radix2_exp=9, slide_length=FRAME_STEP)
    mel = stage.spectrogram(audio)
    stage.mfcc(mel, MFCCS + 1)
    np.maximum(np.diff(np.log(mel + 1e-10)), 0)


def speeds(audio: Floats, *jobs: Callable[[Floats], None]) -> None:
    costs = race({job.__name__: lambda job=job: job(audio) for job in jobs})
    ours = costs[jobs[0].__name__]
    for name, cost in costs.items():
        print(
            f"  {name:<16}{1000 * cost / SECONDS:7.2f} ms a second {cost / ours:6.1f} x Earmark's"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", nargs="?", type=Path, default=CORPUS)
    take = parser.parse_args().corpus / "takes" / "take-1.opus"
    audio, _ = soundfile.read(take, SECONDS * RATE, dtype="float32")
    print("Mel, MFCC, onsets and chroma")
    speeds(audio, earmark_four, earmark_call, librosa_four)
    print("Mel, MFCC and onsets")
    peers = librosa_three, aubio_three, essentia_three, audioflux_three
    speeds(audio, earmark_three, earmark_by_hops, *peers, bare_fft)


if __name__ == "__main__":
    main()
