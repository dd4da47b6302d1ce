import json
from pathlib import Path

import pytest

from earmark.models.model import load_model
from tests.takes.making import rows
from tests.training.making import write_clips, write_session

OWN = ("--music", "tune", "--not-music", "Drums", "--augment", 0)


@pytest.fixture(scope="module")
def sheet(tmp_path_factory):
    return write_clips(tmp_path_factory.mktemp("clips"), ["tune", "drums"])


def succeeds(result):
    status, out, err = result
    assert status == 0, err
    return out


@pytest.mark.parametrize("features", ["network", "content", "marolt"])
def test_a_trained_model_is_evaluated_and_analyses(earmark, sheet, tmp_path, features):
    out = succeeds(earmark("train", sheet, *OWN, "--features", features, "--out", "m.npz"))
    assert "Boundaries: 0 labelled, too few to refit" in out
    model = load_model("m.npz")
    assert (model.classes, model.music, model.features) == (("tune", "Drums"), ("tune",), features)

    unseen = write_clips(tmp_path / "unseen", ["tune", "drums"], 2, seconds=12, seed=20)
    result = json.loads(succeeds(earmark("evaluate", unseen, "--model", "m.npz", "--json")))
    assert list(result["measures"]) == ["all_classes"]
    assert result["measures"]["all_classes"] > 0.9
    assert result["clips"] == {"Drums": 2, "tune": 2}

    succeeds(earmark("analyse", "unseen/tune-20.wav", "--model", "m.npz", "--out", "take"))
    assert {row["label"] for row in rows(Path("take/segments.csv"))} == {"tune"}
    assert "p_Drums" in rows(Path("take/windows.csv"))[0]


def test_adapting_keeps_the_shipped_classes(earmark, sheet):
    arguments = "--adapt", "--music", "drums", "--rename", "Tune=instrumental", "--json"
    result = json.loads(succeeds(earmark("train", sheet, *arguments, "--out", "m.npz")))
    assert list(result["classes"]) == [*load_model().classes, "drums"]
    assert result["classes"]["instrumental"] == {"music": True, "seconds": 24, "groups": 4}
    assert result["held_out"]["after"] > result["held_out"]["before"]
    assert result["model"] == load_model("m.npz").id


def test_the_same_material_gives_the_same_file_and_none_is_overwritten(earmark, sheet):
    command = "train", sheet, "--music", "tune,drums", "--augment", 1, "--out"
    succeeds(earmark(*command, "m.npz"))
    first = Path("m.npz").read_bytes()
    assert "add --force" in earmark(*command, "m.npz")[2]
    assert "is not a model" in earmark(*command, sheet, "--force")[2]
    succeeds(earmark(*command, "m.npz", "--force"))
    assert Path("m.npz").read_bytes() == first


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ([], 1, 'row 6: the label "drums" is unknown. Known: silence, music, speech'),
        ([], 1, 'Also unknown: "tune" (clips.csv, row 2). Declare a class'),
        (["--music", "tunes,drums"], 1, 'row 2: the label "tune" is unknown. Did you mean "tunes"'),
        (["--music", "tune,drums,jig"], 1, 'nothing is labelled "jig"'),
        (["--music", "tune", "--ignore", "drums"], 1, "at least two classes"),
        (["--ignore", "tune,drums"], 1, "every label is ignored"),
        (["--music", "tune", "--not-music", "Tune"], 1, "both --music and --not-music"),
        (["--music", "Silence"], 1, "cannot be a class"),
        (["--column", "lable"], 1, 'no column "lable". If it is "label"'),
        (["--model", "lost.npz"], 1, "there is no model lost.npz"),
        (["--where", "split"], 2, "not COLUMN=VALUE"),
        (["--rename", "tune"], 2, "not OLD=NEW"),
        (["--adapt", "--features", "marolt"], 2, "--adapt keeps"),
    ],
)
def test_a_mistake_is_explained_and_nothing_is_written(earmark, sheet, arguments, status, message):
    result = earmark("train", sheet, *arguments, "--out", "m.npz")
    assert result[0] == status
    assert message in result[2]
    assert not Path("m.npz").exists()


def test_a_class_needs_examples_that_can_be_heard(earmark, sheet, tmp_path):
    blips = write_clips(tmp_path / "blips", ["bells"], 2, seconds=0.4)
    status, _, err = earmark("train", sheet, blips, *OWN, "--out", "m.npz")
    assert status == 1
    assert 'nothing labelled "bells" has sound for 3 s' in err


def test_evaluation_prints_and_plots_segments_under_any_name(earmark, tmp_path):
    write_session(tmp_path / "[red] $a$ 歌.wav", 3)
    command = "evaluate", tmp_path, "--rename", "tune=solo"
    out = succeeds(earmark(*command, "--plot", "scores.svg"))
    result = json.loads(succeeds(earmark(*command, "--json")))
    assert result["boundaries"]["labelled"] == result["boundaries"]["same_class"] == 2
    assert sum(result["confusion"]["solo"].values()) == pytest.approx(1, abs=1e-3)
    table = [line.split() for line in out.splitlines()]
    assert ["Boundary", "F", f"{result['measures']['boundary_f']:.3f}"] in table
    assert "[red] $a$ 歌.wav" in Path("scores.svg").read_text(encoding="utf-8")
    assert "add --force" in earmark(*command, "--plot", "scores.svg")[2]
    (tmp_path / "mine.svg").write_text('<?xml version="1.0"?><svg/>')
    assert "never replaced" in earmark(*command, "--plot", "mine.svg", "--force")[2]
    assert earmark(*command, "--plot", "scores.doc")[0] == 2


def test_evaluation_names_a_label_that_the_model_lacks(earmark, tmp_path):
    status, _, err = earmark("evaluate", write_session(tmp_path / "a.wav", 1))
    assert status == 1
    assert err.startswith('earmark: a.txt line 1: the label "tune" is unknown.')
