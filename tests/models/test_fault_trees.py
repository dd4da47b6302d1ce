import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.ensemble import HistGradientBoostingClassifier

from earmark.dsp.faults import clicks, dips, hum
from earmark.models.fault_trees import shipped_trees
from scripts.fault_examples import Recording, examples
from scripts.fit_fault_trees import as_table
from tests.monitoring import music


def test_a_table_of_trees_gives_scikit_learns_margins():
    features = np.random.default_rng(0).normal(size=(300, 4)).astype(np.float32)
    faulty = features[:, 0] * features[:, 1] > features[:, 2]
    model = HistGradientBoostingClassifier(max_iter=5).fit(features, faulty)
    margins = as_table(model, threshold=0.5)(features)
    assert_allclose(margins, model.decision_function(features) - 0.5, atol=1e-5)


@pytest.mark.parametrize(("name", "detector"), [("click", clicks), ("dip", dips), ("hum", hum)])
def test_shipped_trees_read_the_features_that_their_detector_measures(name, detector):
    assert shipped_trees(name).feature.max() == detector.FEATURES - 1


@pytest.mark.parametrize(("name", "fewest"), [("click", 5), ("dip", 5), ("hum", 1)])
def test_the_recipe_still_makes_examples_that_the_shipped_trees_know(name, fewest):
    recording = Recording(music(12, 16000).astype(np.float32), 16000, None, "voices", set())
    [(_, _, faults)] = examples(recording, np.random.default_rng(0), [name])
    margins = [shipped_trees(name)(np.array(rows)).max() for _, rows in faults if rows]
    assert len(margins) >= fewest
    assert np.mean(np.array(margins) > 0) > 0.8
