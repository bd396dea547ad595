"""The methods under models with parameters of their own, and under the compound Dirichlet."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from general_oracle import log_likelihood
from oracles import STAR, alignment_of
from published import EXAMPLES, needs_examples
from running import golden, run, simulated
from scipy.optimize import minimize
from scipy.special import gammaln, logsumexp
from treesearch.topology_space import evolved

import treevidence
from treevidence.data.alphabets import DNA
from treevidence.formats.inputs import load_inputs
from treevidence.formats.partitions.loading import load_partition
from treevidence.marginal.estimators.table import METHODS
from treevidence.marginal.fits.mode import density_objective
from treevidence.marginal.posterior import Posterior
from treevidence.models.prior import prior_of
from treevidence.models.simulate import random_topology, simulate_under
from treevidence.models.specification import Model
from treevidence.models.substitution import MATRICES
from treevidence.trees.starting_trees import random_parsimony

PRIMATES_TREE = (Path(__file__).resolve().parents[3] / "data/primates.nwk").read_text().strip()
# From a separate program: importance sampling with 100,000 to 400,000 draws from a multivariate t
# in the cube roots of all parameters, under gammadir. Its standard errors are at most 0.013.
PRIMATES = {
    ("JC", "none"): -6470.254,
    ("F81+I", "none"): -6175.037,
    ("K80+G", "none"): -6001.517,
    ("GTR+G", "none"): -5778.878,
    ("GTR+I+G", "none"): -5779.945,
    ("HKY", "codon"): -5963.527,
    ("GTR+G", "codon"): -5743.005,
}
CYNMIX_TREE = (
    "(Andricus,(((((((((Antistrophus,((Hedickiana,Neaylax),Rhodus)),(Liposthenes_gle,(Liposthenes"
    "_ker,Panteliella))),(Aulacidea,Isocolus)),((Phanacis_1,Phanacis_2),Timaspis)),((Ceroptres,Sy"
    "nergus),(((Diplolepis,Eschatocerus),Pediaspis),((Ibalia,Paramblynotus),Parnips)))),((Aylax,B"
    "arbotinia),Iraella)),(((Diastrophus,Gonaspis),(Synophromorpha,Xestophanes)),Periclistus)),Pl"
    "agiotrochus),Biorhiza),Neuroterus);"
)
TOP_TREES = {("DS1", "GTR+I+G"): -6553.099, ("DS5", "GTR+G"): -6898.568}

PRIORS = [
    ("gammadir", None),
    ("exponential", ["shape=exponential(3)", "rates=beta(5,2)", "pinvar=beta(2,5)"]),
    ("gammadir(1,1,0.7,0.5)", ["shape=uniform(0,200)", "pinvar=uniform(0.1,0.5)"]),
    ("gammadir(20,2,3,1)", ["rates=dirichlet(0.5)", "frequencies=dirichlet(1,5,0.3,20)"]),
    ("gammadir", ["rates=fixed(2)", "shape=fixed(0.5)", "multipliers=fixed"]),
    ("gammadir", ["frequencies=fixed(1,2,3,4)", "multipliers=dirichlet(1,4,0.5)"]),
]


def model_of(alignment, name, branch_prior="gammadir", priors=None, partition="none"):
    model = Model.parse(name, branch_prior, priors=priors)
    return replace(model, partition=load_partition(partition, alignment))


def assert_no_data_give_zero(*arguments):
    alignment, topology = simulated(7, 30)
    alignment.states[:] = DNA.missing
    (row,) = run(alignment, [topology], "CLIS", model=model_of(alignment, *arguments)).itertuples()
    assert (row.log_marginal, row.warning) == (pytest.approx(0, abs=0.05), "")


@pytest.mark.parametrize("rates", ["", "+I", "+G", "+I+G"])
@pytest.mark.parametrize("matrix", MATRICES, ids=lambda matrix: matrix.ties)
def test_no_data_have_probability_one_under_every_model(matrix, rates):
    for names in matrix.equal_names, matrix.free_names:
        assert_no_data_give_zero(names[0] + rates)


@pytest.mark.parametrize("partition", ["none", "codon"])
@pytest.mark.parametrize(("branch_prior", "priors"), PRIORS)
def test_no_data_have_probability_one_under_every_prior(branch_prior, priors, partition):
    assert_no_data_give_zero("GTR+I+G", branch_prior, priors, partition)


def test_every_method_runs_over_all_the_parameters():
    alignment = alignment_of(AAA=3, CCC=2, GGG=1, AAG=1, CTC=1)
    model = Model.parse("HKY+I+G", "gammadir(2,2,1,1)")
    points, _ = prior_of(model, 3).draw(1500, np.random.default_rng(0))
    plain = [log_likelihood(alignment, STAR, model, point) for point in points]
    truth = logsumexp(plain) - np.log(len(plain))
    rows = run(alignment, [STAR], "all", model=model, rungs=12).set_index("method")
    table = rows.log_marginal
    assert list(table.index) == list(METHODS)
    exact = ["CLIS", "NMC", "BS", "SS", "MPS", "GSS"]
    np.testing.assert_allclose(table[exact], truth, atol=0.12)
    np.testing.assert_allclose(table[["CL", "VBIS", "PS", "NS"]], truth, atol=0.7)
    # Gamma densities are too light in the tails for ratios about which the data say little.
    assert "unreliable weights" in rows.warning["GLIS"]
    assert all("correlations ignored" in rows.warning[name] for name in ("GL", "BL", "LL"))
    assert table["ELBO"] < truth < table["ML"]
    assert table["ML"] > max(plain)


def test_a_users_method_sees_all_the_parameters():
    seen = []

    def from_prior(posterior, rng):
        seen.append((posterior.dimension, posterior.names, len(posterior.mode())))
        return logsumexp(posterior.log_likelihood(posterior.sample_prior(40_000, rng))) - np.log(
            4e4
        )

    sequences = {"a": "ACGTACGT", "b": "ACGTACGA", "c": "ACGTTCGA"}
    table = treevidence.estimate(sequences, "(a,b,c);", ["CLIS", from_prior], model="K80+G")
    assert seen == [(5, ("branch_1", "branch_2", "branch_3", "rate_AG", "shape"), 5)]
    assert table.log_marginal[0] == pytest.approx(table.log_marginal[1], abs=0.03)


def test_ml_and_map_do_not_stop_on_the_plateau_of_small_gamma_shapes():
    """From the usual start, both climbs on these data step past the peak, to a shape near 0."""
    model, rng = Model.parse("JC+G"), np.random.default_rng(767)
    topology = random_topology(6, rng)
    truth = np.append(rng.exponential(0.08, topology.branch_count), 0.1)
    alignment = simulate_under(model, topology, truth, 300, rng)
    prior = prior_of(model, 6)

    def highest(weight):
        def loss(point):
            height = log_likelihood(alignment, topology, model, point)
            return -height - weight * prior.log_density(point[None])[0]

        return -minimize(loss, truth, bounds=[(1e-9, 2)] * 9 + [(0.06, 2)]).fun

    table = run(alignment, [topology], "ML,MAP", model=model)
    np.testing.assert_allclose(table.log_marginal, [highest(0), highest(1)], atol=0.01)


def test_without_changes_there_is_no_mode_but_there_is_an_integral():
    alignment, topology = simulated(12, 2000, 1e-12)
    table = run(alignment, [topology], "MAP,GL,CLIS", branch_prior="gammadir")
    # The likelihood is exp(-sites * length) / 4^sites, to first order in the tree's length.
    truth = -2000 * np.log(4) + np.log(0.1 / 2000.1)
    assert table.warning.tolist() == ["no mode", "no mode", ""]
    assert table.log_marginal[2] == pytest.approx(truth, abs=0.02)


def test_constant_sites_may_be_invariant_or_on_a_short_tree_and_both_peaks_count():
    alignment, topology = simulated(8, 1000, 1e-12)
    counts = np.bincount(alignment.states[0])[[1, 2, 4, 8]]
    bases = gammaln(counts + 1).sum() + gammaln(4) - gammaln(1004)
    truth = bases + np.log(1 / 1001 + 0.1 / 1000)
    settings = {"model": "F81+I", "branch_prior": "gammadir", "rungs": 8, "ladder_shape": 0.7}
    table = run(alignment, [topology], "CLIS,GSS", 6, **settings)
    # The peak of short trees holds 9% of the mass.
    np.testing.assert_allclose(table.groupby("method").log_marginal.mean(), truth, atol=0.045)


@needs_examples
def test_a_constant_subset_may_be_slow_or_invariant_and_both_peaks_count(tmp_path):
    alignment, _ = load_inputs(EXAMPLES / "primates.nex", PRIMATES_TREE)
    constant = np.flatnonzero(np.bitwise_and.reduce(alignment.states, axis=0)) + 1
    others = np.setdiff1d(np.arange(1, 899), constant[:100])
    lists = (" ".join(map(str, sites)) for sites in (constant[:100], others))
    (tmp_path / "parts").write_text("DNA, a = {}\nDNA, b = {}\n".format(*lists))
    options = {"model": "JC+I", "branch_prior": "gammadir", "partition": tmp_path / "parts"}
    table = treevidence.estimate(alignment, PRIMATES_TREE, **options)
    # The second subset's own marginal likelihood, times a plain Monte Carlo integral over the
    # first's multiplier and pinvar. The peak of small multipliers alone gives -6236.9.
    assert table.log_marginal[0] == pytest.approx(-6234.07, abs=0.1)


def test_a_plateau_of_saturated_trees_is_integrated():
    alignment = alignment_of(AAA=30, AAC=4, ACA=3, CAA=2, ACG=3)
    model = Model.parse("JC+I", "gammadir")
    clis = run(alignment, [STAR], "CLIS", model=model)
    from_prior = run(alignment, [STAR], "NMC", model=model, draws=400_000)
    assert from_prior.std_error[0] < 0.01
    assert clis.log_marginal[0] == pytest.approx(from_prior.log_marginal[0], abs=0.04)


@needs_examples
@pytest.mark.parametrize(("name", "partition"), PRIMATES)
def test_primates_have_the_values_of_another_program(name, partition):
    alignment, trees = load_inputs(EXAMPLES / "primates.nex", PRIMATES_TREE)
    model = model_of(alignment, name, partition=partition)
    (row,) = run(alignment, trees, "CLIS", model=model, target_se=0.02).itertuples()
    assert (row.log_marginal, row.warning) == (
        pytest.approx(PRIMATES[name, partition], abs=0.08),
        "",
    )


@pytest.mark.parametrize(("dataset", "name"), TOP_TREES)
def test_top_trees_have_the_values_of_another_program(mirror, dataset, name):
    table = run(*golden(mirror, dataset, 1), "CLIS", model=name, branch_prior="gammadir")
    assert table.log_marginal[0] == pytest.approx(TOP_TREES[dataset, name], abs=0.08)
    assert (table.warning[0], table.std_error[0] < 0.05) == ("", True)


@needs_examples
def test_the_highest_of_the_gamma_categories_peaks_is_found():
    """The saturated gene of this alignment has peaks at tree lengths of about 3, 4.6 and 6."""
    with pytest.warns(treevidence.TreevidenceWarning):
        alignment, trees = load_inputs(EXAMPLES / "cynmix.nex", CYNMIX_TREE)
    with pytest.warns(treevidence.TreevidenceWarning):
        model = model_of(alignment, "GTR+G", partition="favored")
    posterior = Posterior.of_tree(alignment, trees[0].topology, model)
    objective = density_objective(posterior, 2 / 3)
    first = objective.climb(posterior.start, 0.01).value
    assert objective.highest_mode(0.01).value > first + 25
    # A limit on the search keeps what was found by then.
    for work, is_found in (1e6, False), (1.5e10, True):
        limited = objective._replace(posterior=replace(posterior, search_work=work))
        assert (limited.highest_mode(0.01).value > first + 25) == is_found
    assert posterior.likelihood.allowance == np.inf


def test_a_large_tree_with_gaps_is_fitted_in_a_few_dozen_steps():
    alignment, _ = evolved(100, 400, seed=1)
    alignment.states[::3, :300] = DNA.missing
    topology = random_parsimony(alignment, np.random.default_rng(0))
    posterior = Posterior.of_tree(alignment, topology, Model.parse("GTR+I+G"))
    point = density_objective(posterior, 1).approach(posterior.start, 1e-4, steps=40)

    def loss(logs):
        points = np.exp(logs)[None]
        slopes = posterior.gradients(points)[1][0] * points[0] + 1
        return -posterior.log_density(points)[0] - logs.sum(), -slopes

    best = minimize(loss, np.log(point), jac=True, method="L-BFGS-B")
    assert loss(np.log(point))[0] < best.fun + 0.01
