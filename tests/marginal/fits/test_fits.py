import numpy as np
import pytest
from oracles import PoissonCounts, pruned_sites
from running import apply, simulated
from scipy import optimize

from treevidence.errors import EstimationError
from treevidence.likelihood.by_point._base import LogLikelihood
from treevidence.marginal.estimators.result import Doubt
from treevidence.marginal.fits import cube_root, laplus, mode
from treevidence.marginal.fits._triangular import invert_lower
from treevidence.marginal.posterior import Posterior
from treevidence.models.gamma_product import GammaProduct
from treevidence.models.specification import Model


class Parabola(LogLikelihood):
    """One parameter. With the prior, the log density is -stiffness (t - top)^2 / 2 + constant."""

    def __init__(self, top, stiffness):
        super().__init__(1)
        self.top, self.stiffness = top, stiffness
        self.posterior = Posterior(self, GammaProduct(np.ones(1), np.ones(1)), np.full(1, 0.01))

    def values(self, points):
        return points[:, 0] - self.stiffness * (points[:, 0] - self.top) ** 2 / 2

    def derivatives(self, point):
        slope = 1 - self.stiffness * (point - self.top)
        return self.values(point[None])[0], slope, np.array([-self.stiffness])


def test_the_optimum_is_that_of_a_general_optimiser_on_plain_pruning():
    alignment, topology = simulated(6, 150, 0.03, seed=2)
    found = mode.likelihood_objective(
        Posterior.of_tree(alignment, topology, Model())
    ).highest_mode()
    peer = optimize.minimize(
        lambda t: -pruned_sites(alignment.states, topology, t).sum(),
        np.full(9, 0.05),
        bounds=[(1e-9, 5)] * 9,
    )
    assert (found.point < 1e-8).any()
    assert found.value == pytest.approx(-peer.fun, abs=1e-3)


def test_an_optimiser_that_runs_out_of_steps_says_so(monkeypatch):
    monkeypatch.setattr(mode, "_MOST_STEPS", 2)
    with pytest.raises(EstimationError, match="did not converge: after 2 steps"):
        apply("ML", Posterior.of_tree(*simulated(20, 500), Model()))


def test_a_mode_at_zero_takes_its_rate_from_the_gradient():
    fit = laplus.fit_gammas(laplus.Peak(Parabola(-0.5, 100).posterior))
    assert (*fit.shapes, *fit.rates) == pytest.approx((1, 50), rel=1e-5)


@pytest.mark.parametrize("top", [-1e-3, 5e-5])
def test_a_flat_or_suspect_short_branch_is_fitted_to_ten_points(top):
    peak = laplus.Peak(Parabola(top, 100).posterior)
    fit, mode = laplus.fit_gammas(peak), max(top, 0)
    t = np.geomspace(max(top, 1e-6), 0.5, 10)
    change = -50 * ((t - top) ** 2 - (mode - top) ** 2)
    shape = mode * np.log(t / max(mode, 1e-300)) - (t - mode)
    (rate,), *_ = np.linalg.lstsq(shape[:, None], change)
    assert (*fit.shapes, *fit.rates) == pytest.approx((1 + mode * rate, rate), rel=0.01)
    # The lognormal hands these cases to the gamma; the beta prime has a ten-point fit of its own.
    assert laplus.lognormal_heights(peak) == laplus.gamma_heights(peak)
    assert laplus.beta_prime_heights(peak) == pytest.approx(laplus.gamma_heights(peak), abs=0.25)


def test_the_full_hessian_is_that_of_plain_pruning():
    alignment, topology = simulated(5, 100, 0.1)
    laplace = cube_root.fit_laplace(Posterior.of_tree(alignment, topology, Model()))

    def log_density(u):
        log_prior = (np.log(10 * 3 * u**2) - 10 * u**3).sum()
        return pruned_sites(alignment.states, topology, u**3).sum() + log_prior

    u, steps = np.cbrt(laplace.mode.point), 1e-4 * np.eye(7)
    hessian = [
        [
            sum(a * b * log_density(u + a * p + b * q) for a in (1, -1) for b in (1, -1))
            for p in steps
        ]
        for q in steps
    ]
    precision = -np.array(hessian) / 4e-8
    np.testing.assert_allclose(laplace.root.T @ laplace.root, precision, rtol=1e-3, atol=0.01)
    expected = log_density(u) - 0.5 * np.linalg.slogdet(precision / (2 * np.pi))[1]
    assert laplace.log_marginal == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("size", [1, 97, 301])
def test_the_triangular_inverse(size):
    matrix = np.tril(np.random.default_rng(0).normal(size=(size, size))) + 20 * np.eye(size)
    np.testing.assert_allclose(invert_lower(matrix), np.linalg.inv(matrix), atol=1e-14)


def test_too_many_parameters_fall_back_on_the_diagonal_and_say_so(monkeypatch):
    model = PoissonCounts([[3, 1], [0, 0], [1, 0]])
    full = apply("CL", model.posterior)
    monkeypatch.setattr(cube_root, "MOST_CORRELATED", 2)
    cl, clis = apply("CL", model.posterior), apply("CLIS", model.posterior)
    assert cl.doubts == clis.doubts == (Doubt.DIAGONAL,)
    assert cl.log_marginal == pytest.approx(full.log_marginal)
    assert clis.log_marginal == pytest.approx(model.log_marginal(), abs=0.01)
