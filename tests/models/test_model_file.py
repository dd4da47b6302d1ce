from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from earmark.analysis.analyser import Analyser
from earmark.analysis.events import Segment, Window
from earmark.errors import EarmarkError
from earmark.models import store
from earmark.models.model import FORMAT_VERSION, PLAIN_FEATURES, load_model
from earmark.training.observed import observe
from testbed.tunes import drums, melody
from tests.models.tiny import SAMPLES, tiny_model

SAMPLE = SAMPLES / "model-1.npz"
META, ARRAYS = store.load(SAMPLE, "model", FORMAT_VERSION)


def saved(folder, meta=META, arrays=ARRAYS, version=FORMAT_VERSION):
    store.save(folder / "m.npz", "model", version, meta, arrays)
    return folder / "m.npz"


def test_a_file_of_format_1_opens_and_analyses():
    analyser = Analyser(16000, 1, model=SAMPLE)
    assert analyser.model.classes == ("talk", "žalostinka", "zbor", "other")
    assert analyser.model.music == ("žalostinka", "zbor")
    assert analyser.model.durations == {"talk": (20, 10)}
    assert analyser.model.includes == {"zbor": {"žalostinka": 0.25}}
    events = analyser.push(melody([0, 2, 4], 12)) + analyser.flush()
    first = next(event for event in events if isinstance(event, Window))
    music = np.array([0.6, 0.2 + 0.25 * 0.6])
    expected = [0.1, *(0.8 * music / music.sum()), 0.1]
    assert list(first.probabilities.values()) == pytest.approx(expected, abs=1e-4)
    assert [event.label for event in events if isinstance(event, Segment)] == ["žalostinka"]


@pytest.mark.parametrize(
    ("kind", "quarters"),
    [
        ("network", [0.22311, 0.73703, 0.29808, 1.0322]),
        ("content", [0.12618, 0.1692, -1.506, -0.61872]),
        ("marolt", [2.5938, 4.3443, 1.1765, 2.0697]),
    ],
)
def test_features_are_what_models_of_format_1_were_fitted_to(kind, quarters):
    """Changing them would spoil users' models unnoticed. Better ones need a new kind."""
    sound = melody([0, 2, 4], 4) + drums("x.x.x..", 4)
    window = observe(replace(load_model(SAMPLE), features=kind), [sound], []).windows[5]
    means = [part.mean() for part in np.array_split(window.features, 4)]
    assert means == pytest.approx(quarters, abs=2e-3)


def test_a_file_of_format_1_keeps_its_id():
    assert load_model(SAMPLE).id == "tiny-f46fb44b2546"


def test_a_file_of_format_2_opens_and_analyses():
    analyser = Analyser(16000, 1, model=SAMPLES / "model-2.npz")
    assert (analyser.model.cutting.kinship, analyser.model.cutting.music_bias) == (0.3, -0.5)
    song = melody([0, 2, 4], 8)
    events = analyser.push(np.concatenate((song, np.zeros(48000), song))) + analyser.flush()
    assert [event.label for event in events if isinstance(event, Segment)] == ["žalostinka"]


def test_a_saved_model_keeps_its_id(tmp_path):
    tiny_model().save(tmp_path / "m.npz")
    assert load_model(tmp_path / "m.npz").id == tiny_model().id


@pytest.mark.parametrize("kind", PLAIN_FEATURES)
def test_plain_features_are_as_wide_as_the_check_expects(kind):
    observed = observe(replace(tiny_model(), features=kind), [melody([0], 1)], [])
    assert observed.windows[0].features.shape == (PLAIN_FEATURES[kind],)


def test_an_unknown_version_is_refused(tmp_path):
    with pytest.raises(EarmarkError, match=r"m\.npz is in model format 99.*Upgrade Earmark"):
        load_model(saved(tmp_path, version=99))


@pytest.mark.parametrize("name", ARRAYS)
def test_every_array_must_be_there_in_its_shape_and_finite(tmp_path, name):
    values = ARRAYS[name]
    # A filter's height and width are free, so long as it fits.
    axes = range(values.ndim)[-2:]
    faults = [np.concatenate((values, values), axis) for axis in axes]
    faults += [values[:0], values[None], values[0], values * np.nan, values.astype(str)]
    for arrays in (
        {key: each for key, each in ARRAYS.items() if key != name},
        *({**ARRAYS, name: fault} for fault in faults),
    ):
        with pytest.raises(EarmarkError, match=r"m\.npz is damaged"):
            load_model(saved(tmp_path, arrays=arrays))


@pytest.mark.parametrize(
    ("name", "shape"),
    [("picture.0", (2, 300, 1, 2)), ("picture.0", (1, 4, 1, 2)), ("trunk.1", (2, 2, 2, 2))],
)
def test_a_filter_that_would_read_past_its_input_is_refused(tmp_path, name, shape):
    with pytest.raises(EarmarkError, match="damaged"):
        load_model(saved(tmp_path, arrays={**ARRAYS, f"network.{name}.weights": np.ones(shape)}))


@pytest.mark.parametrize(
    "fault",
    [
        {"classes": ["talk", "žalostinka", "zbor"]},
        {"classes": ["žalostinka", "zbor", "talk", "talk"]},
        {"classes": ["žalostinka", "zbor", "talk", "silence"]},
        {"classes": ["žalostinka", "zbor", "talk", 3]},
        {"music": ["jig"]},
        {"includes": {"jig": {"talk": 0.5}}},
        {"includes": {"talk": {"jig": 0.5}}},
        {"includes": {"talk": {"other": 2}}},
        {"includes": {"talk": 0.5}},
        {"features": "content"},
        {"features": "spectra"},
        {"durations": {"talk": [0, 1]}},
        {"durations": []},
        {"context": {"change": 7}},
        {"cutting": {"bias": "high"}},
        {"cutting": {"colour": 1}},
    ],
    ids=str,
)
def test_settings_that_make_no_sense_are_refused(tmp_path, fault):
    with pytest.raises(EarmarkError, match="damaged"):
        load_model(saved(tmp_path, META | fault))


@given(st.integers(0, SAMPLE.stat().st_size - 1), st.booleans())
def test_a_cut_or_flipped_file_is_refused_or_unharmed(tmp_path_factory, place, cut):
    data = bytearray(SAMPLE.read_bytes())
    data[place] ^= 0xFF
    path = tmp_path_factory.mktemp("model") / "m.npz"
    path.write_bytes(data[:place] if cut else data)
    try:
        model = load_model(path)
    except EarmarkError as error:
        assert "m.npz" in str(error)
    else:
        assert model.id == load_model(SAMPLE).id
