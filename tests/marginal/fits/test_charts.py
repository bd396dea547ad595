"""The maps inside CLIS's proposal: each Jacobian, gradient and inverse against differences."""

from dataclasses import replace

import numpy as np
import pytest
from running import simulated

from treevidence.data.alphabets import DNA
from treevidence.marginal.fits.charts import Lengths, Poles, Ratios
from treevidence.marginal.fits.cube_root import fit_laplace
from treevidence.marginal.fits.gaussian_proposal import CubeRootGaussian
from treevidence.marginal.posterior import Posterior
from treevidence.models.specification import Model


@pytest.fixture(scope="module")
def fitted():
    """With every kind of map: a ridge beside an empty sequence, shares, poles, a track, a skew."""
    alignment, topology = simulated(6, 400, 0.1)
    alignment.states[2] = DNA.missing
    model = Model.parse("HKY+I+G", "gammadir(1,0.1,0.8,1)")
    posterior = Posterior.of_tree(alignment, topology, model)
    gaussian = CubeRootGaussian.fitted(posterior, fit_laplace(posterior), np.random.default_rng(0))
    kinds = [type(change) for change in gaussian.chart.changes]
    assert set(kinds) == {Lengths, Ratios, Poles}
    assert kinds.count(Lengths) > 1
    assert gaussian.tracks
    assert gaussian.skew_map.shears.any()
    return posterior, gaussian, np.random.default_rng(1).normal(size=(5, posterior.dimension))


def slopes(function, z):
    steps = 1e-6 * np.eye(len(z))
    return (function(z + steps) - function(z - steps)) / 2e-6


def test_the_jacobian_is_the_determinant_of_the_map(fitted):
    posterior, gaussian, rows = fitted
    expected = [
        np.linalg.slogdet(slopes(lambda z: gaussian.weigh(posterior, z).points, z))[1] for z in rows
    ]
    found = gaussian.log_stretch(rows) - rows.shape[1] / 2 * np.log(2 * np.pi)
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_points_lead_back_to_their_coordinates(fitted):
    posterior, gaussian, rows = fitted
    points = gaussian.weigh(posterior, 2 * rows).points
    np.testing.assert_allclose(gaussian.coordinates(points), 2 * rows, atol=1e-7)


def test_the_gradient_is_that_of_the_log_weights(fitted):
    posterior, gaussian, rows = fitted
    # A track's own Jacobian is a step function, whose gradient is smoothed on purpose.
    smooth = replace(gaussian, tracks=())
    expected = [slopes(lambda z: smooth.weigh(posterior, z).log_weights, z) - z for z in rows]
    np.testing.assert_allclose(smooth.weigh_with_gradients(posterior, rows)[1], expected, atol=1e-4)
