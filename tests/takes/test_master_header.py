import hashlib
import subprocess
import sys

import numpy as np
import pytest

from testbed.probes import ffmpeg_loudness, mediainfo
from tests.takes.making import noise


def test_a_recorded_master_carries_its_loudness_and_md5(tmp_path):
    swell = np.repeat([0.02, 0.1, 0.05], 4 * 16000)[:, None]
    tone = np.sin(np.arange(len(swell)) / 3)[:, None]
    data = ((tone + noise(len(swell)) / 20) * swell * 2**15).astype("<i2").tobytes()
    options = "--stdin --rate 16000 --channels 2 --format s16le --no-browser --port 0"
    command = [sys.executable, "-m", "earmark", "listen", *options.split(), "--out", tmp_path / "a"]
    subprocess.run([*command, "--note", "place=Žirovnica"], input=data, check=True)

    found = mediainfo(tmp_path / "a" / "audio.wav")
    assert (found["Description"], found["Comment"]) == ("place=Zirovnica", "place=Žirovnica")
    assert found["MD5"].lower() == hashlib.md5(data).hexdigest()
    ours = [float(found[name]) for name in ("LoudnessValue", "LoudnessRange", "MaxTruePeakLevel")]
    assert ours == pytest.approx(ffmpeg_loudness(tmp_path / "a" / "audio.wav"), abs=0.3)
    assert ours[0] < float(found["MaxShortTermLoudness"]) <= float(found["MaxMomentaryLoudness"])
