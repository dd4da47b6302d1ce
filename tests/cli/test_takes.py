"""``earmark export``, ``verify`` and ``relink``."""

from pathlib import Path

import numpy as np
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

from earmark.cli.export import FormatName
from earmark.dsp.frontend.pipeline import hops_of
from earmark.takes.exports.formats import FORMATS
from tests.takes.making import begin, finished, noise, rows, source_file


def test_the_command_offers_every_format():
    assert list(FormatName) == list(FORMATS)


def test_export_says_what_it_wrote_and_does_not_overwrite(earmark):
    finished(Path("take"), source_file(Path("tape.wav")))
    split = "export", "take", "--format", "split", "--out", "songs", "--only", "solo, choir"
    assert earmark(*split)[:2] == (0, "Wrote 2 pieces to songs\n")
    status, _, err = earmark(*split)
    assert (status, err.count("\n")) == (1, 1)
    assert earmark(*split, "--force")[0] == 0
    assert earmark("export", "take", "--format", "midi", "--out", "x")[0] == 2
    assert earmark("export", "take", "--format", "eaf", "--out", "tape.wav/x.eaf")[0] == 1


def test_features_are_those_of_the_analysis(earmark):
    sound = noise(10 * 16000 + 1000, 1)[:, 0].astype(np.float32) / 4
    soundfile.write("tape.wav", sound, 16000, "FLOAT")
    earmark("analyse", "tape.wav", "--out", "take")
    assert earmark("export", "take", "--format", "features", "--out", "f.npz")[0] == 0

    arrays, table = np.load("f.npz"), rows(Path("take/windows.csv"))
    assert list(arrays["label"]) == [row["label"] for row in table]
    speech = arrays["probabilities"][:, list(arrays["classes"]).index("speech")]
    assert_allclose(speech, [float(row["p_speech"]) for row in table], atol=1e-6)
    assert_allclose(arrays["frame_time"], np.arange(2013) / 200)
    assert_array_equal(arrays["mel"][100:200], hops_of(sound)[1].mel)
    assert arrays["chroma"].shape == (2013, 60)
    assert arrays["style"].shape == (len(arrays["style_end"]), 840)


def test_verify_goes_on_after_a_failure_and_relink_mends_it(earmark):
    for name in "ab":
        finished(Path(name), source_file(Path(f"{name}.wav")))
    Path("a.wav").rename("moved.wav")
    status, out, err = earmark("verify", "a", "b")
    assert status == 1 and "a.wav is missing" in err and "b.wav matches sha256:" in out
    assert earmark("relink", "a", "moved.wav")[0] == 0
    assert earmark("verify", "a", "b")[0] == 0


def test_any_command_rebuilds_a_crashed_take_and_says_so(earmark):
    writer = begin(Path("take"), recorded=True)
    source_file(writer.audio_path)
    assert "still being recorded" in earmark("verify", "take")[2]
    writer.abandon()
    status, _, err = earmark("verify", "take")
    assert status == 0 and "did not end properly" in err
    assert rows(Path("take/segments.csv"))[-1]["end"] == "10.0"
