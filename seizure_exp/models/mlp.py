"""Dense layers on a feature vector."""

import math
from typing import ClassVar, Literal

from torch import Tensor, nn

from seizure_exp.core.components import Share
from seizure_exp.encoders.encoder import Kind
from seizure_exp.models.blocks import Widths, dense_layers
from seizure_exp.models.network import FEATURE_LIMIT, Network
from seizure_exp.training.learner import Task


class Mlp(Network):
    reads: ClassVar[Kind] = "features"

    def __init__(
        self,
        task: Task,
        dense: Widths,
        activation: Literal["relu", "gelu", "sigmoid"] = "relu",
        dropout: Share = 0.3,
        input_dropout: Share = 0.0,
    ) -> None:
        super().__init__(task)
        kind = {"relu": nn.ReLU, "gelu": nn.GELU, "sigmoid": nn.Sigmoid}[activation]
        self.input_dropout = nn.Dropout(input_dropout)
        self.dense = dense_layers(math.prod(self.shape), dense, dropout, kind)
        self.head = nn.Linear(dense[-1], task.n_classes)

    def features(self, inputs: Tensor) -> Tensor:
        return self.dense(
            self.input_dropout(inputs.flatten(1).clamp(-FEATURE_LIMIT, FEATURE_LIMIT))
        )
