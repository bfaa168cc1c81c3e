import numpy as np
import pytest

from seizure_exp.dsp.filters import Band, design, zero_phase
from seizure_exp.dsp.lane_filter import zero_phase_in_lanes


@pytest.mark.parametrize("seed", range(12))
def test_it_gives_scipys_values(seed):
    rng = np.random.default_rng(seed)
    band = Band(low=[None, 0.5, 4][seed % 3], high=[30, None][seed % 2], order=1 + seed % 7)
    sections = design(band, 256.0, 50.0 if seed % 4 else None)
    data = 500 + 30 * rng.normal(size=(rng.integers(4, 26), [2, 40, 3000, 700][seed // 3]))
    expected = zero_phase(data, sections)
    np.testing.assert_allclose(zero_phase_in_lanes(data, sections), expected, atol=1e-8)
