import numpy as np
import pytest
from report.infer.made_up_draws import made_up_findings, species

from treevidence.report.infer.thinning import thinned


def test_a_large_tree_keeps_fewer_draws_evenly_and_is_worth_no_more_than_them():
    few = made_up_findings(species(500), count=4).sample.draws
    assert thinned(few) is few
    rows = np.repeat(np.arange(4), 1000)
    many = few._make([[few.topologies[row] for row in rows], *(a[rows] for a in few[1:4]), 4000])
    kept = thinned(many)
    assert np.bincount(kept.runs).tolist() == pytest.approx([301] * 4, abs=1)
    assert kept.effective == pytest.approx(len(kept.topologies))
