import numpy as np
import pytest
import skfuzzy
from scipy.integrate import odeint
from scipy.spatial.distance import cdist
from sklearn.metrics import silhouette_score

from seizure_exp.dsp.embedding import choose_delay, choose_dimension
from seizure_exp.dsp.fuzzy import best_memberships, initial_memberships, memberships, silhouette


def blobs(count, seed=0):
    angles = 2 * np.pi * np.arange(count).repeat(80) / count
    return np.array([np.cos(angles), np.sin(angles)]) + np.random.default_rng(seed).normal(
        0, 0.15, (2, len(angles))
    )


def test_lorenz_has_its_known_delay_and_dimension():
    def flow(state, _):
        x, y, z = state
        return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z

    x = odeint(flow, [1, 1, 1], np.arange(0, 110, 0.01))[1000:, 0].astype(np.float32)
    delay = choose_delay(x, 100)
    assert 15 <= delay <= 19  # about 0.17 time units
    assert choose_dimension(x, delay, 8) == 3


def test_delay_without_a_minimum_is_where_information_falls_to_1_over_e():
    walk = np.random.default_rng(0).normal(size=100_000)
    for t in range(1, len(walk)):
        walk[t] += 0.98 * walk[t - 1]
    assert 2 < choose_delay(walk, 30) < 12


@pytest.mark.parametrize("count", [2, 3, 5])
def test_fuzzy_c_means_is_scikit_fuzzys(count):
    points = blobs(count)
    start = initial_memberships(count, points.shape[1], 0).astype(float)
    expected = skfuzzy.cmeans(points, count, 2, 1e-7, 1000, init=start)[1]
    np.testing.assert_allclose(memberships(points, count), expected, atol=2e-3)
    assert len(best_memberships(points, 6)) == count


@pytest.mark.parametrize("seed", range(3))
def test_silhouette_is_scikit_learns(seed):
    points = blobs(3, seed).T
    clusters = np.append(np.random.default_rng(seed).choice([0, 2, 3], len(points) - 1), 5)
    assert silhouette(cdist(points, points), clusters) == pytest.approx(
        silhouette_score(points, clusters)
    )
