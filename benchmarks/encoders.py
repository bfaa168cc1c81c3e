"""Our encoders against their peers, on simulated 10 s windows at 256 Hz made into 128 px images."""

import functools
import sys
import warnings

import numpy as np
import torch

from benchmarks import peers
from benchmarks.measure import median_seconds
from seizure_exp import encoders
from seizure_exp.datasets.corpora.simulated import Simulated
from seizure_exp.dsp.emd import emd
from seizure_exp.dsp.filters import Band, design, zero_phase
from seizure_exp.dsp.hvd import hvd
from seizure_exp.dsp.threads import map_rows

SFREQ, TURNS = peers.SFREQ, 7


def simulated_windows():
    """`[20, 19, 2560]`, about what a run encodes at once; band-passed and mean-free."""
    sections = design(Band(low=0.5, high=50), SFREQ)
    recordings = [zero_phase(s.opening(60), sections) for s in Simulated(patients=1).load().signals]
    windows = np.concatenate([np.split(recording, 6, axis=1) for recording in recordings])[:20]
    return (windows - windows.mean(-1, keepdims=True)).astype(np.float32)


def of_signals(encoder):
    return lambda signals: encoder(signals[None], SFREQ)[0, :, 0]


def our_hvd(signals):
    signals = torch.as_tensor(signals)
    if signals.is_cuda:
        return hvd(signals, SFREQ, 3, 2.0)
    return map_rows(lambda rows: hvd(rows, SFREQ, 3, 2.0), signals, 51)


def cases(windows):
    """Name, input, ours, peers, how many rows the peers get, and the tolerance where they agree."""
    signals = windows.reshape(-1, windows.shape[-1])
    scalograms = [peers.ssqueezepy_scalogram, peers.pywavelets_scalogram, peers.ptwt_scalogram]
    fuzzy = encoders.FuzzyRecurrencePlot(delay=4, dimension=3, clusters=3)
    return [
        (
            "MTF",
            signals,
            of_signals(encoders.MarkovTransitionField(bins=16)),
            [peers.pyts_mtf],
            64,
            1e-4,
        ),
        ("scalogram", signals, of_signals(encoders.Scalogram(n_freqs=64)), scalograms, 64, 0.03),
        ("HVD", signals, our_hvd, [peers.pysdkit_hvd], 64, None),
        (
            "EMD",
            signals.reshape(-1, 512),
            lambda x: emd(x, 6)[:, 0],
            [peers.emd_first_imfs],
            64,
            0.1,
        ),
        ("FRP", signals[:256], of_signals(fuzzy), [peers.skfuzzy_frp], 8, 0.01),
        (
            "coherence",
            windows,
            lambda x: encoders.PhaseCoherence()(x, SFREQ)[:, 0, 0],
            [peers.scipy_coherence],
            20,
            1e-4,
        ),
        ("GAF", signals, of_signals(encoders.GramianAngularField()), [peers.pyts_gaf], 380, 1e-3),
        ("RP", signals, of_signals(encoders.RecurrencePlot()), [peers.pyts_rp], 380, 1e-4),
        ("STFT", signals, of_signals(encoders.Spectrogram()), [peers.scipy_stft], 64, 1e-4),
    ]


def each_microseconds(work, inputs, repeats):
    def finished():
        work(inputs)
        if torch.cuda.is_available():
            torch.cuda.synchronize()

    return 1e6 * median_seconds(finished, repeats) / len(inputs)


def main():
    warnings.simplefilter("ignore")
    windows = simulated_windows()
    print("| Work | Ours | Peer | Ratio | Difference |\n|---|---|---|---|---|")
    for name, inputs, ours, rivals, count, tolerance in cases(windows):
        if sys.argv[1:] and name not in sys.argv:
            continue
        difference = "other definition"
        if tolerance:
            oracle = (
                functools.partial(peers.pywavelets_scalogram, precision=16)
                if len(rivals) > 1
                else rivals[0]
            )
            found, expected = np.asarray(ours(inputs[:count])), oracle(inputs[:count])
            errors = [
                np.linalg.norm(a - b) / np.linalg.norm(b)
                for a, b in zip(found, expected, strict=True)
            ]
            if np.median(errors) > tolerance:
                raise AssertionError(f"{name} differs from its peer by {np.median(errors):.3g}")
            difference = f"{np.median(errors):.0e}"
        # In turns, so that a slow spell of a shared machine meets all of them.
        turns = [
            [
                each_microseconds(ours, inputs, 5),
                *(each_microseconds(rival, inputs[:count], 3) for rival in rivals),
            ]
            for _ in range(TURNS)
        ]
        mine, *others = np.median(turns, axis=0)
        theirs = {rival.__name__: time for rival, time in zip(rivals, others, strict=True)}
        listed = ", ".join(
            f"{key.partition('_')[0]} {value:.0f} µs" for key, value in theirs.items()
        )
        print(
            f"| {name} | {mine:.1f} µs | {listed} | "
            f"{min(theirs.values()) / mine:.1f}x | {difference} |"
        )
        if torch.cuda.is_available() and name not in ("EMD", "FRP"):
            on_gpu = each_microseconds(ours, torch.from_numpy(inputs).cuda(), 9)
            print(f"| {name}, {torch.cuda.get_device_name()} | {on_gpu:.1f} µs | | | |")
    if not sys.argv[1:]:
        automatic = each_microseconds(
            of_signals(encoders.FuzzyRecurrencePlot()), windows[:4].reshape(76, -1), 3
        )
        print(f"| FRP, all auto | {automatic:.0f} µs | | | |")


if __name__ == "__main__":
    main()
