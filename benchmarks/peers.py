"""What people use now, each at its fastest settings. Signals are `[signal, time]`."""

import emd
import numpy as np
import ptwt
import pysdkit
import pyts.approximation
import pyts.image
import pywt
import skfuzzy
import ssqueezepy
import torch
from scipy import fft, signal

from seizure_exp.dsp.blocks import area_weights, block_edges
from seizure_exp.dsp.embedding import embed
from seizure_exp.dsp.fuzzy import MAX_ITERATIONS, TOLERANCE, initial_memberships

SFREQ, SIZE = 256, 128
SCALES = pywt.frequency2scale("morl", np.geomspace(0.5, 50, 64) / SFREQ)
_SSQ_MORLET = ssqueezepy.Wavelet(("morlet", {"mu": 5, "dtype": "float32"}))


def _pixels(coefficients):
    return np.abs(coefficients).reshape(*coefficients.shape[:-1], SIZE, -1).mean(-1).repeat(2, -2)


def pywavelets_scalogram(signals, precision=12):
    return _pixels(
        pywt.cwt(signals, SCALES, "morl", method="fft", precision=precision)[0].swapaxes(0, 1)
    )


def ptwt_scalogram(signals):
    return _pixels(ptwt.cwt(torch.from_numpy(signals), SCALES, "morl")[0].numpy().swapaxes(0, 1))


def ssqueezepy_scalogram(signals):
    """Without padding, which favours it, and in pieces that fit the cache."""
    options = {
        "scales": SCALES[::-1].copy(),
        "padtype": None,
        "l1_norm": False,
        "cache_wavelet": True,
    }
    return np.concatenate(
        [
            _pixels(ssqueezepy.cwt(part, _SSQ_MORLET, **options)[0])
            for part in np.split(signals, len(signals) // 4)
        ]
    )


def pyts_mtf(signals):
    return pyts.image.MarkovTransitionField(SIZE, 16).transform(signals.astype(float))


def pyts_gaf(signals):
    return pyts.image.GramianAngularField(SIZE).transform(signals)


def pyts_rp(signals):
    means = pyts.approximation.PiecewiseAggregateApproximation(None, SIZE).transform(signals)
    return pyts.image.RecurrencePlot().transform(means)


def pysdkit_hvd(signals):
    return np.stack([pysdkit.HVD(K=3).fit_transform(values) for values in signals])


def emd_first_imfs(signals):
    """Its default stopping rule is ours: an envelope mean with under 0.1 of the IMF's energy."""
    return np.stack([emd.sift.sift(values, max_imfs=6)[:, 0] for values in signals.astype(float)])


def skfuzzy_frp(signals):
    plots = []
    for values in signals:
        states = embed(values, 3, 4)
        count = states.shape[1]
        start = initial_memberships(3, count, 0).astype(float)
        shares = skfuzzy.cmeans(
            states, 3, 2, TOLERANCE * (3 * count) ** 0.5, MAX_ITERATIONS, init=start
        )[1]
        full = np.zeros((count, count), np.float32)
        for share in shares.astype(np.float32):
            np.maximum(full, np.minimum.outer(share, share), out=full)
        np.fill_diagonal(full, 1)
        starts, stops = block_edges(count, SIZE)
        sums = np.add.reduceat(np.add.reduceat(full, starts, 1), starts, 0)
        plots.append(sums / np.outer(stops - starts, stops - starts))
    return np.stack(plots)


def scipy_coherence(windows):
    matrices = []
    with fft.set_workers(-1):
        for part in np.split(windows, len(windows) // 4):
            analytic = signal.hilbert(part)
            unit = analytic / np.abs(analytic)
            matrices.append(np.abs(unit @ unit.conj().swapaxes(1, 2)) / windows.shape[-1])
    return np.concatenate(matrices)


def scipy_stft(signals):
    with fft.set_workers(-1):
        spectra = signal.stft(signals, nperseg=256, noverlap=224, boundary=None, padded=False)[2]
    magnitude = np.abs(spectra[:, 1:51])
    return area_weights(50, SIZE) @ (magnitude @ area_weights(magnitude.shape[2], SIZE).T)
