"""The bridge and the bookkeeping, on toys with known answers."""

import numpy as np
import pytest

from treevidence.mcmc.diagnostics.evidence import bridge
from treevidence.mcmc.diagnostics.standard_errors import squared_error
from treevidence.mcmc.history import Thinned


def gaussian_weights(rng, apart, draws=2, sweeps=100):
    """The posterior is e^7 N(0, 1) and the proposal N(apart, 1)."""
    x = rng.normal(size=(8, 4, sweeps, 1 + draws))
    x[..., 1:] += apart
    return 7 + ((x - apart) ** 2 - x**2) / 2


@pytest.mark.parametrize("apart", [0.5, 4])
def test_the_bridge_is_unbiased_and_its_error_honest(apart):
    rng = np.random.default_rng(1)
    values, errors, _ = np.transpose([bridge(gaussian_weights(rng, apart)) for _ in range(200)])
    assert abs(values.mean() - 7) < 3 * values.std() / 200**0.5
    assert 0.9 < errors.mean() / values.std() < 1.4


def test_the_bridge_counts_mass_that_the_proposal_lacks():
    rng = np.random.default_rng(2)
    weights = np.full((8, 4, 500, 2), np.log(0.1))  # it has a tenth of the mass, and that exactly
    weights[..., 0][rng.random((8, 4, 500)) < 0.9] = 200
    found = bridge(weights)
    assert found.std_error < 0.04
    assert abs(found.log_evidence) < 3 * found.std_error


def test_a_bridge_between_distant_samples_admits_that_it_knows_little():
    found = bridge(gaussian_weights(np.random.default_rng(3), 20))
    assert found.std_error > max(10, abs(found.log_evidence - 7))


def test_runs_stuck_in_different_places_have_a_large_error():
    means = np.repeat(np.arange(8) % 2, 4).reshape(8, 4).astype(float)
    assert squared_error(means) == pytest.approx(0.25 / 7)


def test_thinning_stays_even_whatever_the_portions():
    table, rows = Thinned(10), np.arange(77)
    for portion in np.split(rows, [3, 4, 30, 31, 50]):
        table.extend(portion)
    assert table.after(0).tolist() == rows[::8].tolist()
    assert table.after(0.5, 4).tolist() == [48, 56, 64, 72]
