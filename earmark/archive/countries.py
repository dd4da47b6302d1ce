"""`archive countries`: outlier shares, cluster profiles, and the tree of countries."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist, squareform

from earmark.archive.collection import Note, TooFewError
from earmark.archive.discovery import COUNTRY
from earmark.archive.gazetteer import Country, find_country
from earmark.archive.outliers import Ranking, rank_spatially
from earmark.dsp.arrays import Floats
from earmark.dsp.style.layout import COLUMNS
from earmark.models.outliers.rules import SCORES, whitener
from earmark.models.sampling import evenly
from earmark.wording import some

# The paper tries 10 to 30 clusters. A small collection is allowed fewer.
CLUSTERS = range(10, 31)
PIECES_PER_CLUSTER = 4
MAX_CLUSTERED = 10_000
MAX_SILHOUETTES = 2000
MIN_FOR_A_PROFILE = 3
MIN_FOR_A_TREE = 3


@dataclass(frozen=True)
class Tree:
    """Average linkage on the Mahalanobis distances between profiles."""

    names: list[str]
    profiles: np.ndarray  # (names, clusters), each of unit length
    distances: np.ndarray  # (names, names)
    merges: np.ndarray  # as scipy's `linkage` gives them

    def nested(self) -> dict[str, Any]:
        nodes: list[dict[str, Any]] = [{"name": name} for name in self.names]
        for left, right, distance, _ in self.merges.tolist():
            children = [nodes[int(left)], nodes[int(right)]]
            nodes.append({"distance": round(distance, 3), "children": children})
        return nodes[-1]

    def facts(self, name: str) -> dict[str, Any]:
        """A country's profile, the one most like it, and its mean distance from all the others."""
        at = self.names.index(name)
        others = np.delete(np.arange(len(self.names)), at)
        return {
            "nearest": self.names[others[self.distances[at, others].argmin()]],
            "distinctness": round(float(self.distances[at, others].mean()), 3),
            "profile": self.profiles[at].round(3).tolist(),
        }


@dataclass(frozen=True)
class Countries:
    """A row for each label, with the largest share of outliers first."""

    rows: list[dict[str, Any]]
    tree: Tree | None


def compare_countries(ranking: Ranking, note: Note) -> Countries:
    """Labels of another kind, such as regions, get all but the spatial shares."""
    labelled = ranking.collection.by_label()
    spatial = are_countries(labelled)
    near = tree = None
    try:
        near = rank_spatially(ranking, ranking.reference.rule, note) if spatial else None
    except TooFewError as error:
        note(f"Skipped: {error}")
    try:
        tree = grow_tree(ranking, note)
    except TooFewError as error:
        note(f"Skipped: {error}")
    rows = []
    for name, indices in labelled.items():
        country = find_country(name) if spatial else None
        row: dict[str, Any] = {
            "country": name,
            "code": country and country.code,
            "pieces": len(indices),
        }
        for score, column in zip(SCORES, ranking.scores[indices].T, strict=True):
            row[f"{score}_share"] = _share(column)
        row["spatial_share"] = _share(near.scores[indices, 0]) if near else None
        blank = dict.fromkeys(("nearest", "distinctness", "profile"))
        rows.append(row | (tree.facts(name) if tree and name in tree.names else blank))
    return Countries(sorted(rows, key=lambda row: -row["outlier_share"]), tree)


def are_countries(labels: Iterable[str]) -> bool:
    """Whether most are, so that a misspelt one is told of and a column of regions is not."""
    known = [find_country(label) is not None for label in labels]
    return 2 * sum(known) >= len(known)


def grow_tree(ranking: Ranking, note: Note) -> Tree:
    labelled = ranking.collection.by_label()
    names = [name for name, indices in labelled.items() if len(indices) >= MIN_FOR_A_PROFILE]
    if len(names) < MIN_FOR_A_TREE:
        raise TooFewError(
            f"profiles and their tree need {MIN_FOR_A_TREE} countries with "
            f"{MIN_FOR_A_PROFILE} pieces each, and there are {len(names)}."
        )
    if small := [name for name in labelled if name not in names]:
        note(f"No profile for fewer than {MIN_FOR_A_PROFILE} pieces: {some(small)}.")
    clusters = _cluster(ranking.points)
    counts = [np.bincount(clusters[labelled[name]], minlength=clusters.max() + 1) for name in names]
    profiles = counts / np.linalg.norm(counts, axis=1, keepdims=True)
    distances = pdist(profiles @ whitener(profiles))
    merges = linkage(distances, "average", optimal_ordering=True)
    return Tree(names, profiles, squareform(distances), merges)


def shares_by_country(ranking: Ranking) -> dict[Country, float]:
    """For the map, which goes by the country column whatever the labels are."""
    flagged = defaultdict(list)
    for piece, score in zip(ranking.collection.pieces, ranking.scores[:, 0], strict=True):
        if country := find_country(piece.metadata.get(COUNTRY, "")):
            flagged[country].append(score > 1)
    return {country: float(np.mean(each)) for country, each in flagged.items()}


def shares_in_words(row: dict[str, Any], by: str) -> dict[str, str]:
    """A row of `Countries` as a table shows it."""
    shares = dict(zip(("outliers", *COLUMNS, "spatial"), (*SCORES, "spatial"), strict=True))
    figures = {name: row[f"{key}_share"] for name, key in shares.items()}
    return {
        by: row["country"],
        "pieces": str(row["pieces"]),
        **{name: "-" if share is None else f"{share:.0%}" for name, share in figures.items()},
        "nearest": row["nearest"] or "-",
    }


def tree_lines(node: dict[str, Any], first: str = "", rest: str = "") -> Iterator[str]:
    """A nested tree as text, with the distance at each fork."""
    if "name" in node:
        yield first + node["name"]
    else:
        yield f"{first}{node['distance']:.2f}"
        yield from tree_lines(node["children"][0], rest + "├─ ", rest + "│  ")
        yield from tree_lines(node["children"][1], rest + "└─ ", rest + "   ")


def _share(scores: Floats) -> float | None:
    return None if np.isnan(scores).any() else round(float(np.mean(scores > 1)), 3)


def _cluster(points: Floats) -> np.ndarray:
    """Each point's K-means cluster, for the K with the best silhouette."""
    from sklearn.cluster import KMeans
    from sklearn.metrics import pairwise_distances, silhouette_score

    sample = points[evenly(len(points), MAX_CLUSTERED)]
    judged = sample[evenly(len(sample), MAX_SILHOUETTES)]
    apart = pairwise_distances(judged)

    def silhouette(model: KMeans) -> float:
        clusters = model.predict(judged)
        return silhouette_score(apart, clusters, metric="precomputed") if np.ptp(clusters) else -1

    most = min(max(len(points) // PIECES_PER_CLUSTER, 2), CLUSTERS[-1])
    sizes = range(CLUSTERS[0] if most == CLUSTERS[-1] else max(most // 3, 2), most + 1)
    with warnings.catch_warnings(action="ignore"):  # that copies left a cluster empty
        models = (KMeans(size, n_init=2, random_state=0).fit(sample) for size in sizes)
        return max(models, key=silhouette).predict(points)
