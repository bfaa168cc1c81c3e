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
    """A multilayer perceptron, and a short example of how to write a `Network`.

    A subclass says which kind of input it `reads`, builds its layers for `self.shape`, sets `head`
    and implements `features`. The base class standardises the input, trains and predicts.

    Parameters
    ----------
    task : Task
        The shape of one example and the number of classes.
    dense : list of int
        The number of units in each hidden layer.
    activation : {"relu", "gelu", "sigmoid"}
        The function that follows each hidden layer.
    dropout : float
        The share of hidden units that each training step sets to zero.
    input_dropout : float
        The share of input features that each training step sets to zero.

    Examples
    --------
    >>> import torch
    >>> network = Mlp(Task({"features": (2, 1, 1, 8)}, n_classes=3), dense=[16])
    >>> network(torch.zeros(5, 2, 1, 1, 8)).shape
    torch.Size([5, 3])
    """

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
        layer = {"relu": nn.ReLU, "gelu": nn.GELU, "sigmoid": nn.Sigmoid}[activation]
        self.input_dropout = nn.Dropout(input_dropout)
        self.dense = dense_layers(math.prod(self.shape), dense, dropout, layer)
        self.head = nn.Linear(dense[-1], task.n_classes)

    def features(self, inputs: Tensor) -> Tensor:
        """Return the last hidden layer, `[batch, dense[-1]]`.

        `inputs` are standardised features, `[batch, channel, component, 1, feature]`.
        """
        limited = inputs.flatten(1).clamp(-FEATURE_LIMIT, FEATURE_LIMIT)
        return self.dense(self.input_dropout(limited))
