"""What the fit loop needs of a network."""

from abc import abstractmethod
from typing import ClassVar

from torch import Tensor, nn

from seizure_exp.encoders.encoder import Kind
from seizure_exp.training.learner import Learner, Spectrum


class Trainable(Learner):
    """A learner that gradient descent can fit. `models.network.Network` is the usual base."""

    reads: ClassVar[Kind] = "image"
    n_classes: int
    spectrum: Spectrum | None = None  # if its input is log spectra
    scaler: nn.Module  # encoded windows -> standardised ones

    @abstractmethod
    def classify(self, standardised: Tensor) -> Tensor:
        """Turn standardised inputs into logits `[batch, class]`."""

    def penalty(self) -> Tensor | float:
        """Return what is added to the training loss."""
        return 0.0

    def forward(self, inputs: Tensor) -> Tensor:
        """Turn encodings into logits `[batch, class]`."""
        return self.classify(self.scaler(inputs))
