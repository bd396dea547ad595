import numpy as np
import pytest
from report.infer.made_up_draws import frequencies, made_up_findings, species

from treevidence.report.infer.thinning import balanced, thinned
from treevidence.trees.splits import majority_splits


def test_a_few_draws_go_where_they_put_a_split_on_the_wrong_side_of_one_half():
    sample = made_up_findings(species(40), count=401).sample
    draws, splits = sample.draws, sample.splits
    assert len(balanced(draws, splits).topologies) == 401

    distances = np.abs(splits.probabilities - 0.5)
    assert (distances < 0.02).sum() >= 2
    mirrored = np.where(distances < 0.02, 1 - splits.probabilities, splits.probabilities)
    wanted = majority_splits(dict(zip(splits.splits, mirrored, strict=True)))
    assert majority_splits(frequencies(draws.topologies)) != wanted
    kept = balanced(draws, splits._replace(probabilities=mirrored))
    assert majority_splits(frequencies(kept.topologies)) == wanted
    assert 380 <= len(kept.topologies) < 401
    rows = np.flatnonzero(np.isin(draws.log_likelihoods, kept.log_likelihoods))
    assert kept.topologies == [draws.topologies[row] for row in rows]
    assert (kept.points == draws.points[rows]).all()

    far = np.where(distances < 0.1, 1 - splits.probabilities, splits.probabilities)
    assert balanced(draws, splits._replace(probabilities=far)) is draws


def test_a_large_tree_keeps_fewer_draws_evenly_and_is_worth_no_more_than_them():
    few = made_up_findings(species(500), count=4).sample.draws
    assert thinned(few) is few
    rows = np.repeat(np.arange(4), 1000)
    many = few._make([[few.topologies[row] for row in rows], *(a[rows] for a in few[1:5]), 4000])
    kept = thinned(many)
    assert np.bincount(kept.runs).tolist() == pytest.approx([301] * 4, abs=1)
    assert kept.effective == pytest.approx(len(kept.topologies))
