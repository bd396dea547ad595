"""DS1 to DS5, against values from programs that share no code with this one."""

import numpy as np
import pytest
from running import golden, run

from treevidence.marginal.posterior import Posterior
from treevidence.models.specification import Model

# Each dataset's most probable tree, under JC69 with exponential branch lengths of mean 0.1. All
# five come from a separate program written to check this one, which is not published:
# - the log likelihood with every branch 0.1 long, on which two prunings agreed to 1e-6;
# - ML, MAP and GL, where a branch at zero gets shape 1 and the gradient's size as its rate;
# - the log marginal, by importance sampling with 400,000 draws from a multivariate t in the cube
#   roots of the lengths.
TOP_TREE = {
    "DS1": (-12737.897958, -6884.9693, -6771.5912, -7035.7440, -7036.528),
    "DS2": (-28209.182092, -26153.0192, -26058.3073, -26287.7926, -26287.306),
    "DS3": (-35949.164856, -33455.7092, -33336.9820, -33626.5754, -33626.069),
    "DS4": (-16676.967194, -13007.6105, -12848.5247, -13200.0249, -13199.936),
    "DS5": (-8863.789068, -7878.5472, -7697.1162, -8048.8701, -8049.163),
}
# HM, SHM, CPO and PPD from one run of the paper's own program, physher marginal-v1.1.
PHYSHER = {
    "DS1": (-6920.4, -6918.9, -6934.8, -6888.42),
    "DS2": (-26192.3, -26189.7, -26207.3, -26153.58),
    "DS3": (-33509.5, -33501.4, -33524.0, -33456.41),
    "DS4": (-13061.2, -13058.6, -13085.8, -13011.22),
    "DS5": (-7941.7, -7938.5, -7973.0, -7881.90),
}
# BL and LL on DS1, from the same program.
PHYSHER_LAPLUS = (-7035.7046, -7032.2186)
# The split RMSD from the golden runs when each tree of the credible set is weighed by the maximum
# likelihood that IQ-TREE 2.0.7 finds for it, with `-m JC -z TREES -te TOP_TREE -keep-ident`.
IQTREE_RMSD = {"DS1": 0.0444, "DS2": 0.0057, "DS3": 0.0032, "DS4": 0.0165}
# The most that the mean of 10 replicates may be off, and the most that their standard deviation
# may be. These are our own requirements. GLIS's is twice what it has on DS5, its worst.
LIMITS = {"GSS": (0.03, 0.02), "BS": (0.1, 0.1), "SS": (0.2, 0.25), "MPS": (0.3, 0.25)}
LIMITS |= {"PS": (0.7, 0.25), "NS": (2, 3), "GLIS": (0.1, 0.06), "CLIS": (0.03, 0.02)}


@pytest.fixture(scope="module", params=TOP_TREE)
def top(request, mirror):
    return request.param, *golden(mirror, request.param, 1)


def test_deterministic_values(top):
    dataset, alignment, trees = top
    likelihood = Posterior.of_tree(alignment, trees[0].topology, Model()).likelihood
    at_a_tenth = likelihood.values(np.full((1, likelihood.dimension), 0.1))
    found = [*at_a_tenth, *run(alignment, trees, "ML,MAP,GL").log_marginal]
    assert (np.abs(np.subtract(found, TOP_TREE[dataset][:4])) < [1e-5, 0.002, 0.002, 0.01]).all()


def test_bl_and_ll_are_physhers(mirror):
    found = run(*golden(mirror, "DS1", 1), "BL,LL").log_marginal
    np.testing.assert_allclose(found, PHYSHER_LAPLUS, atol=0.002)


def test_sampling_methods(top):
    dataset, alignment, trees = top
    truth = TOP_TREE[dataset][4]
    groups = run(alignment, trees, [*LIMITS, "ELBO,HM,SHM,CPO,PPD"], 10).groupby("method")
    means, spreads = groups.log_marginal.mean(), groups.log_marginal.std()
    for method, (most_off, most_spread) in LIMITS.items():
        assert means[method] == pytest.approx(truth, abs=most_off), method
        assert spreads[method] <= most_spread, method
    assert truth - 5 < means["ELBO"] < truth
    off = means[["HM", "SHM", "CPO", "PPD"]] - np.array(PHYSHER[dataset])
    assert (off.abs() < [8, 5, 3, 1]).all()
    assert (groups.std_error.mean() / spreads).dropna().between(0.5, 2).all()


def test_a_target_error_is_reached(top):
    dataset, alignment, trees = top
    row = run(alignment, trees, "CLIS", target_se=0.01).iloc[0]
    assert row.std_error < 0.01
    assert row.log_marginal == pytest.approx(TOP_TREE[dataset][4], abs=0.05)


@pytest.mark.parametrize(("dataset", "of_ml"), IQTREE_RMSD.items())
def test_split_rmsd_against_the_golden_runs(mirror, dataset, of_ml):
    alignment, trees = golden(mirror, dataset, None)
    splits = [set(tree.topology.splits()) for tree in trees]
    has_split = np.array([[split in own for own in splits] for split in set.union(*splits)])
    reference = np.array([tree.reference for tree in trees])

    def rmsd(method):
        values = run(alignment, trees, method).log_marginal.to_numpy()
        weights = np.exp(values - values.max())
        errors = has_split @ (weights / weights.sum() - reference / reference.sum())
        return np.sqrt(np.mean(errors**2))

    assert rmsd("ML") == pytest.approx(of_ml, abs=0.001)
    assert rmsd("GLIS") < 0.01
    assert rmsd("CL") <= 0.003
    assert rmsd("CLIS") <= 0.002
