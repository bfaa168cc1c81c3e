"""Energy and correlation of five HVD components on real EEG: python -m ... DATA_FOLDER."""

import sys

import numpy as np
import pandas as pd
import torch

from seizure_exp.core.settings import WindowSettings
from seizure_exp.datasets.corpora.bonn import Bonn
from seizure_exp.datasets.folder import Folder
from seizure_exp.dsp.filters import Band
from seizure_exp.encoders import HvdScalogram
from seizure_exp.inputs.frontend import Frontend
from seizure_exp.inputs.windows import grid


def shares_and_correlations(corpus, cutoff_hz):
    """Means over all channels of all 10 s windows in 0.5-50 Hz, flat ones left out."""
    window = WindowSettings(seconds=10, overlap=0)
    encoder = HvdScalogram(n_components=5, keep=5, cutoff_hz=cutoff_hz)
    frontend = Frontend(Band(low=0.5, high=50), None, window, encoder, corpus.sfreq)
    shares, correlations = [], []
    for signal in corpus.signals:
        rows = np.concatenate(list(frontend.cut(signal, pd.DataFrame(grid(signal, window)))))
        rows = torch.from_numpy(rows[rows.std(axis=1) > 0.1])
        rows -= rows.mean(1, keepdim=True)
        parts = encoder.components(rows, corpus.sfreq)
        shares.append(parts.square().sum(-1) / rows.square().sum(-1, keepdim=True))
        centred = parts - parts.mean(-1, keepdim=True)
        correlations.append(torch.cosine_similarity(centred, rows[:, None], -1))
    return torch.cat(shares).mean(0), torch.cat(correlations).mean(0)


if __name__ == "__main__":
    datasets = {
        "Siena": Folder(root=f"{sys.argv[1]}/siena"),
        "Bonn": Bonn(root=f"{sys.argv[1]}/bonn"),
    }
    for name, cutoff_hz in (("Siena", 2), ("Siena", 4), ("Bonn", 2)):
        pairs = zip(*shares_and_correlations(datasets[name].load(), cutoff_hz), strict=True)
        cells = " | ".join(f"{share:.1%}, {correlation:.2f}" for share, correlation in pairs)
        print(f"| {name}, cut-off {cutoff_hz} Hz | {cells} |")
