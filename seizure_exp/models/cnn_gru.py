"""Inception convolutions and densely connected GRUs on the waveform (Sadam and Nalini)."""

from typing import ClassVar

import torch
from pydantic import PositiveInt
from torch import Tensor, nn

from seizure_exp.core.components import Share
from seizure_exp.encoders.encoder import Kind
from seizure_exp.models.blocks import Widths, dense_layers
from seizure_exp.models.network import Network
from seizure_exp.training.learner import Task


class Inception(nn.Module):
    """Convolutions of several lengths side by side; time is halved."""

    def __init__(self, n_inputs: int, filters: int, lengths: list[int]) -> None:
        super().__init__()
        self.convolutions = nn.ModuleList(
            nn.Conv1d(n_inputs, filters, length, stride=2, padding=length // 2)
            for length in lengths
        )
        self.norm = nn.BatchNorm1d(filters * len(lengths))

    def forward(self, signals: Tensor) -> Tensor:
        half = (signals.shape[-1] + 1) // 2
        return self.norm(torch.cat([c(signals)[..., :half] for c in self.convolutions], 1)).relu()


class CnnGru(Network):
    """Each GRU after the first reads the outputs of all earlier ones."""

    reads: ClassVar[Kind] = "signal"

    def __init__(
        self,
        task: Task,
        lengths: Widths,
        dense: Widths,
        filters: PositiveInt = 32,
        blocks: PositiveInt = 3,
        hidden: PositiveInt = 32,
        n_grus: PositiveInt = 3,
        n_features: PositiveInt = 736,
        dropout: Share = 0.3,
    ) -> None:
        super().__init__(task)
        width = filters * len(lengths)
        inputs = [torch.Size(self.shape[:-1]).numel()] + [width] * (blocks - 1)
        self.convolutions = nn.Sequential(*(Inception(n, filters, lengths) for n in inputs))
        self.grus = nn.ModuleList(
            nn.GRU(index * hidden or width, hidden, batch_first=True) for index in range(n_grus)
        )
        self.summary = dense_layers(n_grus * hidden, [n_features], 0.0)
        self.head = nn.Sequential(
            dense_layers(n_features, dense, dropout), nn.Linear(dense[-1], task.n_classes)
        )

    def features(self, inputs: Tensor) -> Tensor:
        sequence = self.convolutions(inputs.flatten(1, 3)).mT
        outputs: list[Tensor] = []
        for gru in self.grus:
            outputs.append(gru(sequence)[0])
            sequence = torch.cat(outputs, -1)
        return self.summary(sequence.mean(1))
