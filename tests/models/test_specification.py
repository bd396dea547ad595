"""The names of models, the notation of priors, and the densities that they stand for."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from treevidence.errors import InputError
from treevidence.models.parameters import layout_of
from treevidence.models.partition import Partition, Subset
from treevidence.models.prior import prior_of
from treevidence.models.specification import Model


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("jc69", "JC"),
        ("K2P", "K80"),
        ("K80+F", "HKY"),
        ("JC+FO+I", "F81+I"),
        ("HKY85+F+I+G4", "HKY+I+G"),
        ("gtr+g8+i", "GTR+I+G8"),
        ("GTR+FQ+G", "SYM+G"),
        ("TrN+G4m", "TN93+G"),
        ("TPM2uf", "TPM2u"),
        ("TIM1ef", "TIMe"),
        (" TNe + G ", "TNe+G"),
        ("GTR+ASC_LEWIS+G", "GTR+G+ASC"),
        ("lg+g4+f+i", "LG+F+I+G"),
        ("WAG+FU", "WAG"),
        ("jones+FQ", "JTT+FQ"),
        ("BLOSUM62", "Blosum62"),
        ("poisson+FO", "Poisson+F"),
        ("MK+FQ+ASC+G4", "Mk+G+ASC"),
        ("Mk+ASC_INF", "Mk+ASC_INF"),
        ("GTR2+FQ", "JC2"),
        ("GTR2+asc_noabsence", "F81+ASC_NOABSENCE"),
    ],
)
def test_names_are_read_as_other_programs_print_them(typed, name):
    assert Model.parse(typed).name == name
    assert Model.parse(name) == Model.parse(typed)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"model": "GTR+F+I+R3"}, "free rates .* nearest model is GTR[+]I[+]G$"),
        ({"model": "HKY+ASC+I"}, "Keep one of them"),
        ({"model": "Mk+I"}, "neither [+]F nor [+]I"),
        ({"model": "Mk+F"}, "neither [+]F nor [+]I"),
        ({"model": "GTR+ASC_INF"}, "only for standard characters and restriction data"),
        ({"model": "Mk+ASC_NOABSENCE"}, "only for restriction data"),
        ({"model": "GTR+ASC_FELS"}, "unknown part [+]ASC_FELS"),
        ({"model": "LG+R4"}, "nearest model is LG[+]G$"),
        ({"model": "absent/rates.dat+G"}, "no such file"),
        ({"model": "GRT"}, "Did you mean GTR"),
        ({"model": "Q.pfam+G"}, "For proteins: LG, .* or a file in PAML"),
        ({"model": "GTR+G+G8"}, "another part of the same kind"),
        ({"model": "GTR+G1"}, "2 to 32 categories"),
        ({"model": "GTR+G{0.5}"}, "fixes values"),
        ({"model": 3}, "a name such as"),
        ({"branch_prior": "gammadir", "prior_mean": 0.1}, "prior_mean must be left out"),
        ({"branch_prior": "gammadir(1,2)"}, "must be written as"),
        ({"branch_prior": "gammadir(1,0,1,1)"}, "a number is not from"),
        ({"priors": "shape=exponential(nan)"}, "must be written as"),
        ({"priors": "pinvar=uniform(0,2)"}, "ends do not rise"),
        ({"priors": "alpha=exponential(2)"}, "no prior 'alpha'"),
        ({"priors": ["shape=exp(2)", "shape=exp(3)"]}, "given twice"),
        ({"priors": "exponential(2)"}, "is written as in"),
    ],
)
def test_what_cannot_be_used_is_refused_with_its_cause(given, message):
    with pytest.raises(InputError, match=message):
        Model.parse(**given)


def test_the_spellings_of_one_prior_are_one_model():
    plain = Model.parse("GTR+G", prior_mean=0.5, priors={"shape": "exponential(2)"})
    spelled = ["Shape = Exp(2.0)", "rates=dirichlet(1,1,1,1,1,1)"]
    assert Model.parse("GTR+G", "unconstrained:exp(2)", priors=spelled) == plain
    assert Model.parse("HKY", priors=spelled).idle_priors == ["shape"]


def test_the_density_is_that_of_the_shares_times_the_jacobian():
    priors = {"frequencies": "dirichlet(2,3,4,5)", "rates": "beta(6,2)", "shape": "exp(3)"}
    model = Model.parse("HKY+I+G", "gammadir(2,3,0.7,0.5)", priors=priors)
    point = np.random.default_rng(0).lognormal(-1, 1, 13)
    lengths, (kappa, *ratios, shape, odds) = point[:7], point[7:]
    total, shares = lengths.sum(), np.append(ratios, 1) / (1 + sum(ratios))
    expected = (
        stats.gamma.logpdf(total, 2, scale=1 / 3)
        + stats.dirichlet.logpdf(lengths / total, [0.7] * 5 + [0.35] * 2)
        - 6 * np.log(total)
        + stats.betaprime.logpdf(kappa, 6, 2)
        + stats.dirichlet.logpdf(shares, [2, 3, 4, 5])
        + 4 * np.log(shares[-1])
        + stats.expon.logpdf(shape, scale=1 / 3)
        + stats.betaprime.logpdf(odds, 1, 1)
    )
    assert prior_of(model, 5).log_density(point[None])[0] == pytest.approx(expected, abs=1e-10)


def test_draws_from_the_prior_have_the_stated_distributions():
    subsets = Subset("a", (0,)), Subset("b", (1, 2, 3))
    priors = {"pinvar": "uniform(0.2,0.5)", "multipliers": "dirichlet(2,5)"}
    model = replace(
        Model.parse("GTR+I+G", "gammadir", priors=priors), partition=Partition("", subsets)
    )
    points, _ = prior_of(model, 6).draw(4000, np.random.default_rng(1))
    first, second = layout_of(model).values(points[:, 9:])
    total = points[:, :9].sum(axis=1)
    for values, distribution in (
        (total, stats.expon(scale=10)),
        (points[:, 2] / total, stats.beta(1, 8)),
        (first.rates[:, 5], stats.beta(1, 5)),
        (second.frequencies[:, 0], stats.beta(1, 3)),
        (second.shape, stats.expon()),
        (first.pinvar, stats.uniform(0.2, 0.3)),
        (first.multiplier / 4, stats.beta(2, 5)),
    ):
        assert stats.kstest(values, distribution.cdf).pvalue > 0.002
    np.testing.assert_allclose(first.multiplier / 4 + second.multiplier * 3 / 4, 1)
