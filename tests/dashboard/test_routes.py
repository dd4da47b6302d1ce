import io
import zipfile

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

from earmark.dashboard import responses
from earmark.takes.edits import Title
from earmark.takes.exports.formats import FORMATS
from tests.dashboard.clients import KINDS, get, read_frames, take_id
from tests.dashboard.takes import RATE, tone


@pytest.fixture
def ask(dashboard, take):
    identity = take_id(dashboard)
    return lambda route, query: get(dashboard, f"/{route}?take={identity}&{query}")


def test_series_are_pooled_to_the_columns_asked_for(ask):
    body = ask("series", f"kinds={','.join(KINDS)}&start=0&end=60&columns=30").body
    frames = {kind: rest for kind, *rest in read_frames(body)}
    assert tuple(frames) == KINDS
    assert {(step, len(values)) for _, step, values in frames.values()} == {(2.0, 30)}
    assert_array_equal(frames["mel"][2], round(255 * 90 / 120))
    assert_array_equal(frames["classes"][2][10], [13, 191, 13, 13, 13, 13])
    outlier = frames["style"][2][:, 2]
    assert np.isnan(outlier[:7]).all()
    assert_allclose(outlier[[7, 20, 25]], [0.5, 0.5, 1.6])


def test_series_past_the_end_are_empty(ask):
    body = ask("series", f"kinds={','.join(KINDS)}&start=90&end=99&columns=30").body
    assert [len(values) for *_, values in read_frames(body)] == [0] * len(KINDS)


def test_audio_is_the_very_samples(ask):
    samples, rate = soundfile.read(
        io.BytesIO(ask("audio", "start=58.5&end=62").body), dtype="int16"
    )
    assert rate == RATE
    assert_array_equal(samples, tone()[round(58.5 * RATE) :])
    assert ask("audio", "start=60&end=62").status == 204


def test_audio_that_has_moved_says_how_to_find_it(ask, take):
    take.audio_path.unlink()
    assert b"earmark relink" in ask("audio", "start=0&end=1").body


@pytest.mark.parametrize(
    ("route", "query", "named"),
    [
        ("audio", "start=0&end=60", b'"end"'),
        ("audio", "start=nan&end=1", b'"start"'),
        ("audio", "start=-1&end=1", b'"start"'),
        ("series", "kinds=mel&start=0&end=1&columns=0", b'"columns"'),
        ("series", "kinds=../take&start=0&end=1&columns=1", b"kinds are"),
        ("export", "format=../take.json", b"formats are"),
        ("audio", "start=0&end=1&take=another", b"no longer open"),
    ],
)
def test_a_bad_request_is_told_why(ask, route, query, named):
    response = ask(route, query)
    assert response.status == 400
    assert named in response.body


def test_every_export_downloads_with_the_edits(ask, take):
    take.edit(Title(20.0, "Lullaby"))
    downloads = {name: ask("export", f"format={name}") for name in FORMATS}
    for name, response in downloads.items():
        assert response.status == 200, response.body
        assert response.getheader("Content-Disposition").endswith(f"side-a{FORMATS[name].suffix}")
    for name in ("audacity", "textgrid", "eaf", "sonic-visualiser", "reaper", "report"):
        assert b"Lullaby" in downloads[name].body
    assert b'RELATIVE_MEDIA_URL="../' not in downloads["eaf"].body
    with zipfile.ZipFile(io.BytesIO(downloads["split"].body)) as pieces:
        parts = [soundfile.read(pieces.open(name), dtype="int16")[0] for name in pieces.namelist()]
    assert_array_equal(np.concatenate(parts), tone())


def test_a_large_download_is_sent_in_parts(ask, monkeypatch):
    monkeypatch.setattr(responses, "PART_BYTES", 100_000)
    body = ask("export", "format=split").body
    assert len(body) > 300_000
    assert zipfile.ZipFile(io.BytesIO(body)).testzip() is None
