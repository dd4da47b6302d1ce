import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.ensemble import HistGradientBoostingClassifier

from earmark.dsp.faults import clicks, dips
from earmark.models.fault_trees import shipped_trees
from scripts.fit_fault_trees import as_table, examples
from tests.monitoring import music


def test_a_table_of_trees_gives_scikit_learns_margins():
    features = np.random.default_rng(0).normal(size=(300, 4)).astype(np.float32)
    faulty = features[:, 0] * features[:, 1] > features[:, 2]
    model = HistGradientBoostingClassifier(max_iter=5).fit(features, faulty)
    margins = as_table(model, threshold=0.5)(features)
    assert_allclose(margins, model.decision_function(features) - 0.5, atol=1e-5)


@pytest.mark.parametrize(("name", "detector"), [("click", clicks), ("dip", dips)])
def test_a_shipped_trees_reads_the_features_that_its_detector_measures(name, detector):
    assert shipped_trees(name).feature.max() == detector.FEATURES - 1


@pytest.mark.parametrize("name", ["click", "dip"])
def test_the_recipe_still_makes_examples_that_the_shipped_trees_knows(name):
    sound = music(12, 16000).astype(np.float32)
    _, faults = examples(name, sound, 16000, np.random.default_rng(0))
    assert len(faults) >= 5
    assert np.mean(shipped_trees(name)(np.array(faults)) > 0) > 0.8
