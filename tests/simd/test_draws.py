from importlib import import_module

import numpy as np
import pytest
from scipy import stats

from treevidence.models.gamma_product import GammaProduct
from treevidence.simd import INSTRUCTION_SETS, _portable


@pytest.fixture(params=INSTRUCTION_SETS)
def simd(request):
    return import_module(f"treevidence.simd._{request.param}")


def test_normals_are_normal_and_independent(simd):
    z = simd.standard_normals(12345, 100_001, 7)
    assert stats.kstest(z.ravel(), "norm").pvalue > 0.001
    assert (np.abs(z) > 3.5).sum() == pytest.approx(2 * stats.norm.sf(3.5) * z.size, rel=0.2)
    columns = np.column_stack([z[1:], z[:-1], z[1:] ** 2])
    assert np.abs(np.corrcoef(columns.T) - np.eye(21)).max() < 0.02


@pytest.mark.parametrize("shape", [0.5, 1, 1.3, 4, 900])
def test_gammas_follow_their_distribution(simd, shape):
    draws = simd.gammas(99, 50_003, np.full(2, float(shape)), np.full(2, 7.0))
    assert stats.kstest(draws.ravel(), stats.gamma(shape, scale=1 / 7).cdf).pvalue > 0.001
    assert abs(stats.spearmanr(*draws.T).statistic) < 0.02


def test_every_instruction_set_draws_the_same_numbers(simd):
    shapes, rates = np.array([0.7, 1, 30]), np.ones(3)
    found, expected = (module.gammas(5, 1001, shapes, rates) for module in (simd, _portable))
    np.testing.assert_allclose(found, expected, rtol=1e-9)


def test_gamma_density_agrees_with_scipy():
    product = GammaProduct(np.array([0.6, 1, 250]), np.array([3, 10, 4000.0]))
    points, log_densities = product.draw(37, np.random.default_rng(0))
    expected = stats.gamma.logpdf(points, product.shapes, scale=1 / product.rates).sum(axis=1)
    np.testing.assert_allclose(log_densities, expected, atol=1e-11)


@pytest.mark.parametrize("size", [3, 8, 21, 600])
def test_softened_cubes_agree_with_numpy(simd, size):
    rng = np.random.default_rng(size)
    z, mean, softness = rng.normal(size=(13, size)), rng.random(size), rng.uniform(0.1, 0.3, size)
    factor = np.tril(rng.normal(size=(size, size))) / np.sqrt(size)

    def log_slopes(v):
        root = softness * np.logaddexp(0, v / softness)
        return np.log(3 * root**2) - np.logaddexp(0, -v / softness)

    v = mean + z @ factor.T
    points, log_jacobians, slopes, curvatures = simd.softened_cubes(z, mean, factor, softness, True)
    np.testing.assert_allclose(points, (softness * np.logaddexp(0, v / softness)) ** 3, rtol=1e-11)
    np.testing.assert_allclose(log_jacobians, log_slopes(v).sum(axis=1), atol=1e-9)
    np.testing.assert_allclose(slopes, np.exp(log_slopes(v)), rtol=1e-11)
    np.testing.assert_allclose(
        curvatures, (log_slopes(v + 1e-6) - log_slopes(v - 1e-6)) / 2e-6, 1e-6
    )
