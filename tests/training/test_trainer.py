from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from earmark.models.model import load_model
from earmark.training.evaluation import evaluate
from earmark.training.head import Example, example_weights
from earmark.training.labels import Label
from earmark.training.rehearsal import rehearsal
from tests.training.making import BLANK, heard, ignore, trained, write_clips, write_session

KINDS = ("other", "tune", "bells")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("material")


@pytest.fixture(scope="module")
def base(folder):
    return trained(heard(write_clips(folder / "base", KINDS, 6), copies=2), KINDS[1:]).model


@pytest.fixture(scope="module")
def rehearsed():
    return rehearsal(BLANK)


@pytest.fixture(scope="module")
def unseen(folder):
    return heard(write_clips(folder / "unseen", (*KINDS, "drums"), seed=50))


def right(model, hearings):
    return {name: row[name] for name, row in evaluate(model, hearings, ignore).confusion().items()}


def relabelled(hearings, names):
    def rename(recording):
        (label,) = recording.labels
        return replace(recording, labels=(replace(label, text=names.get(label.text, label.text)),))

    return [replace(hearing, recording=rename(hearing.recording)) for hearing in hearings]


def test_a_new_model_tells_its_classes_apart_in_unseen_clips(base, unseen):
    assert (base.classes, base.music) == (KINDS, KINDS[1:])
    assert min(right(base, unseen).values()) > 0.9


def test_adapting_adds_a_class_and_forgets_none(folder, base, rehearsed, unseen):
    drums = heard(write_clips(folder / "drums", ["drums"], 3))
    result = trained(drums, ["drums"], base, rehearsed)
    assert result.model.classes == (*KINDS, "drums")
    assert min(right(result.model, unseen).values()) > 0.8
    assert result.held_out is None


def test_adapting_follows_the_users_labels_and_says_what_it_gained(base, rehearsed, unseen):
    examples = relabelled(unseen, {"drums": "tune"})
    before = trained(examples, base=base, rehearsal=rehearsed).held_out["before"]
    examples = relabelled(unseen, {"drums": "bells"})
    held_out = trained(examples, base=base, rehearsal=rehearsed).held_out
    assert min(before, held_out["before"]) < 0.9 < held_out["after"]


def test_music_of_unknown_class_is_no_class_unless_there_is_no_other(unseen):
    vague = trained(relabelled(unseen, {"drums": "music"}), KINDS[1:]).model
    assert vague.classes == KINDS
    drums = next(each for each in unseen if each.recording.labels[0].text == "drums")
    (clip,) = evaluate(vague, [drums], ignore).clips
    assert clip.probabilities[:, vague.is_music].sum(axis=1).min() > 0.9

    plain = trained(relabelled(unseen, dict.fromkeys(["tune", "bells", "drums"], "music"))).model
    assert (plain.classes, plain.music) == (("other", "music"), ("music",))


@pytest.mark.parametrize(
    ("music", "not_music", "labels", "kept"),
    [
        (["drums"], [], {}, {"tune": {"bells": 0.2, "other": 0.1}}),
        (["drums"], [], {"bells": "drums"}, {"tune": {"other": 0.1}}),
        (["drums"], [], {"tune": "drums"}, {}),
        (["drums"], ["bells"], {}, {"tune": {"other": 0.1}}),
    ],
)
def test_what_a_class_includes_is_kept_while_both_classes_are(
    base, unseen, tmp_path, music, not_music, labels, kept
):
    base = replace(base, includes={"tune": {"bells": 0.2, "other": 0.1}})
    examples = relabelled(unseen, labels)
    trained(examples, music, base, not_music=not_music).model.save(tmp_path / "m.npz")
    assert load_model(tmp_path / "m.npz").includes == kept


def test_a_model_may_have_no_music_at_all(unseen):
    model = trained(unseen, not_music=["tune", "bells", "drums"]).model
    assert model.music == ()
    assert min(right(model, unseen).values()) > 0.9


def test_classes_and_the_collections_in_each_weigh_the_same():
    def example(text, collection, group, windows):
        return Example(Label(Path(), text, "", group, collection), np.zeros((windows, 1)), [])

    large = [example("solo", "large", f"singer {k}", 100) for k in range(9)]
    rest = [example("solo", "small", "ana", 5), example("choir", "large", "men", 40)]
    *many, small, choir = example_weights(large + rest)
    assert sum(many) == pytest.approx(small) == choir / 2


def test_boundaries_and_durations_are_learnt_from_enough_annotations(folder, base, rehearsed):
    test = heard(write_session(folder / "test.wav", 6, seed=90))
    sessions = heard(*(write_session(folder / f"{k}.wav", 5, seed=10 * k) for k in range(4)))
    result = trained(sessions, base=base, rehearsal=rehearsed)
    assert (result.boundaries, result.refitted_durations) == (16, ("tune",))
    assert "energy" in result.refitted_boundaries
    assert 15.5 < result.model.durations["tune"][0] < 40

    without = replace(result.model, energy_boundary=base.energy_boundary)
    assert evaluate(without, test, ignore).segments.f_measure < 0.5
    assert evaluate(result.model, test, ignore).segments.f_measure == 1


def test_with_few_annotations_the_cutting_stays_as_it_was(folder, base, rehearsed):
    result = trained(heard(write_session(folder / "few.wav", 3)), base=base, rehearsal=rehearsed)
    assert (result.boundaries, result.refitted_boundaries, result.refitted_durations) == (2, (), ())
    assert result.model.energy_boundary is base.energy_boundary
    assert result.model.durations == base.durations
