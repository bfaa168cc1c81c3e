"""The six-job Bonn sweep as one would script it without this package: python -m ... BONN_FOLDER."""

import sys
from pathlib import Path

import numpy as np
import pysdkit
import pywt
import torch
from scipy import signal
from sklearn.model_selection import StratifiedGroupKFold
from torch import nn
from torch.utils.data import DataLoader, TensorDataset

SFREQ, SIZE, EPOCHS, BATCH = 173.61, 32, 20, 32
BANDS = {"delta": (0.5, 4), "theta": (4, 8)}
OPTIMIZERS = {
    "adam": lambda weights: torch.optim.Adam(weights, 0.003),
    "rmsprop": lambda weights: torch.optim.RMSprop(weights, 0.001, alpha=0.9),
    "sgd": lambda weights: torch.optim.SGD(weights, 0.03, momentum=0.9),
}


class Network(nn.Module):
    """The layers of `model=multi_input_cnn`."""

    def __init__(self):
        super().__init__()

        def block(before, after):
            convolution = nn.Conv2d(before, after, 3, padding=1, bias=False)
            return convolution, nn.MaxPool2d(2), nn.BatchNorm2d(after), nn.ReLU(inplace=True)

        self.trunks = nn.ModuleList(
            nn.Sequential(*block(1, 8), *block(8, 16), *block(16, 32)) for _ in range(3)
        )
        self.head = nn.Sequential(
            nn.Linear(3 * 32 * 16, 64), nn.ReLU(), nn.Dropout(0.2), nn.Linear(64, 2)
        )

    def forward(self, images):
        return self.head(
            torch.cat(
                [trunk(images[:, i : i + 1]).flatten(1) for i, trunk in enumerate(self.trunks)], 1
            )
        )


def encode(recordings, band):
    sections = signal.butter(5, band, "bandpass", fs=SFREQ, output="sos")
    scales, images = pywt.frequency2scale("morl", np.geomspace(*band, SIZE) / SFREQ), []
    for recording in signal.sosfiltfilt(sections, recordings):
        for start in range(0, 4097 - 1024 + 1, 819):
            parts = pysdkit.HVD(K=3).fit_transform(recording[start : start + 1024])
            magnitude = np.abs(pywt.cwt(parts.astype(np.float32), scales, "morl", method="fft")[0])
            images.append(np.log1p(magnitude.reshape(SIZE, 3, SIZE, -1).mean(-1)).swapaxes(0, 1))
    return torch.tensor(np.array(images))


def cross_validate(images, labels, make_optimizer):
    groups, right = np.arange(len(labels)) // 4, 0
    for rest, test in StratifiedGroupKFold(5).split(labels, labels, groups):
        train, validation = (
            rest[i] for i in next(StratifiedGroupKFold(5).split(rest, labels[rest], groups[rest]))
        )
        inputs = (images - images[train].mean()) / images[train].std()
        network = Network()
        optimizer = make_optimizer(network.parameters())
        loader = DataLoader(TensorDataset(inputs[train], labels[train]), BATCH, shuffle=True)
        best, kept = np.inf, None
        for _ in range(EPOCHS):
            network.train()
            for batch, targets in loader:
                optimizer.zero_grad()
                nn.functional.cross_entropy(network(batch), targets).backward()
                optimizer.step()
            with torch.no_grad():
                loss = nn.functional.cross_entropy(
                    network.eval()(inputs[validation]), labels[validation]
                )
            if loss < best:
                best, kept = (
                    loss,
                    {key: value.clone() for key, value in network.state_dict().items()},
                )
        network.load_state_dict(kept)
        right += (network(inputs[test]).argmax(1) == labels[test]).sum().item()
    return right / len(labels)


if __name__ == "__main__":
    paths = [path for letter in "ZS" for path in sorted(Path(sys.argv[1]).rglob(f"{letter}*.txt"))]
    recordings, labels = np.array([np.loadtxt(path) for path in paths]), torch.arange(800) // 400
    for name, band in BANDS.items():
        images = encode(recordings, band)
        for optimizer, make in OPTIMIZERS.items():
            print(name, optimizer, cross_validate(images, labels, make))
