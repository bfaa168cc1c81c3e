import numpy as np
import pytest

from seizure_exp.dsp.quantiles import quantiles

DRAWS = {
    "normal": lambda rng, n: rng.standard_normal(n),
    "negative": lambda rng, n: -rng.exponential(size=n),
    "ties": lambda rng, n: rng.integers(-2, 3, n),
    "flat": lambda rng, n: np.full(n, -3.5),
    "zeros of both signs": lambda rng, n: rng.choice([0.0, -0.0], n),
    "one outlier": lambda rng, n: np.append(rng.standard_normal(n - 1), 1e9),
    "tiny": lambda rng, n: 1e-42 * rng.standard_normal(n),
    "huge": lambda rng, n: rng.uniform(-3e38, 3e38, n),
}


@pytest.mark.parametrize("kind", DRAWS)
def test_quantiles_are_numpys(kind):
    rng = np.random.default_rng(0)
    for length in (1, 2, 3, 33, *rng.integers(4, 5000, 20)):
        values = DRAWS[kind](rng, length).astype(np.float32)
        shares = np.array([0, 1, *rng.random(20)])
        expected = np.quantile(values.astype(float), shares)
        np.testing.assert_allclose(quantiles(values, shares), expected, rtol=1e-9)
