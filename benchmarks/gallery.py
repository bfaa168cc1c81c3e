"""Draw docs/images/encoders.png: one simulated seizure through every encoder."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from seizure_exp.core.components import build
from seizure_exp.datasets.corpora.simulated import Simulated
from seizure_exp.dsp.filters import Band, design, zero_phase
from tests.running import config

IMAGES = ["cwt", "cwt_wide", "stft", "log_spectra", "hvd_cwt"]
IMAGES += ["mtf", "gaf", "rp", "frp", "phase_coherence"]
FEATURES = ["hht_features", "simple_features", "rich_features"]
FZ = 8


def main():
    corpus = Simulated(patients=1).load()
    start = round((corpus.recordings[0].events[0].onset - 1.5) * 256)
    window = zero_phase(corpus.signals[0].opening(60), design(Band(low=0.5, high=50), 256))
    window = window[None, :, start : start + 5 * 256]
    layout = [
        ["raw"] * 5,
        ["cwt", "cwt_wide", "stft", "log_spectra", "phase_coherence"],
        ["hvd_cwt", "hvd_cwt", "hvd_cwt", "mtf", "gaf"],
        ["rp", "frp", *FEATURES],
    ]
    figure = Figure((10, 7.6), layout="constrained")
    plots = figure.subplot_mosaic(layout, height_ratios=[0.6, 1, 1, 1])
    for name, axes in plots.items():
        encoder = build(config(f"encoder={name}", "image_size=128")["encoder"], "encoder")
        encoded = encoder(window, 256)[0, 0 if encoder.mixes_channels else FZ].numpy()
        if name in IMAGES:
            axes.imshow(np.hstack(encoded), origin="lower", aspect="auto")
        else:
            axes.plot(encoded.ravel(), lw=0.7)
        axes.set(title=name, xticks=[], yticks=[])
    plots["raw"].set(title="raw: 5 s of Fz as a simulated absence seizure begins", xlim=(0, 1280))
    path = Path(__file__).parents[1] / "docs/images/encoders.png"
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    main()
