"""Random waveforms like those of movement, muscle and a failing electrode. None has a rhythm."""

import numpy as np


def random_artefacts(count: int, length: int, sfreq: float, rng: np.random.Generator) -> np.ndarray:
    """Draw `[artefact, time]` with a standard deviation near 1: a main process and a weaker one."""
    main, second = (_process(count, length, sfreq, rng) for _ in range(2))
    return main + second * np.exp(rng.uniform(-4, 0, (count, 1)))


def _process(count: int, length: int, sfreq: float, rng: np.random.Generator) -> np.ndarray:
    """Noise or sparse pops, which swell and fade, through a random low-pass or high-pass."""
    hz = np.fft.rfftfreq(length, 1 / sfreq)

    def uniform(low: float, high: float) -> np.ndarray:
        return rng.uniform(low, high, (count, 1))

    def log_uniform(low: float, high: float) -> np.ndarray:
        return np.exp(uniform(np.log(low), np.log(high)))

    def noise() -> np.ndarray:
        return rng.normal(size=(count, length))

    def filtered(signals: np.ndarray, response: np.ndarray) -> np.ndarray:
        signals = np.fft.irfft(np.fft.rfft(signals) * response * (hz > 0), length)
        return signals / signals.std(axis=1, keepdims=True).clip(1e-30)

    pops_per_second = log_uniform(0.2, 6)
    pops = noise() * (rng.random((count, length)) < pops_per_second / sfreq) + 1e-3 * noise()
    source = np.where(uniform(0, 1) < 0.35, pops, noise())
    swell = filtered(noise(), np.exp(-((hz / log_uniform(0.12, 1.5)) ** 2)))
    low_pass = (1 + 1j * hz / log_uniform(0.3, 10)) ** -uniform(0, 2.5)
    ratio = 1j * hz / log_uniform(3, 25)
    high_pass = (ratio / (1 + ratio)) ** uniform(1, 2)
    response = np.where(uniform(0, 1) < 0.2, high_pass, low_pass)
    return filtered(source * np.exp(uniform(0, 1.3) * swell), response)
