"""Any encoder as a scikit-learn transformer."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from seizure_exp.core.components import validated
from seizure_exp.encoders.encoder import Encoding
from seizure_exp.errors import UserError

_PREFIX = "encoder__"


class EncoderTransformer(TransformerMixin, BaseEstimator):
    """Microvolts `[window, channel, time]` -> `[window, feature]`. It learns nothing.

    Each setting of the encoder is a parameter, as `image_size` or as `encoder__image_size`.
    """

    def __init__(self, encoder: Encoding, sfreq: float) -> None:
        self.encoder = encoder
        self.sfreq = sfreq

    def fit(self, X: Any, y: Any = None) -> Self:
        """Does nothing, since every window is encoded on its own."""
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Each window's encodings, flattened in the order channel, component, row, column."""
        views = [encoder(X, self.sfreq) for encoder in self.encoder.views.values()]
        return np.hstack([view.flatten(1).cpu().numpy() for view in views])

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return `encoder` and `sfreq`, and with `deep` the encoder's settings too."""
        parameters = {"encoder": self.encoder, "sfreq": self.sfreq}
        if deep:
            for name, value in self.encoder:
                parameters[name] = parameters[_PREFIX + name] = value
        return parameters

    def set_params(self, **parameters: Any) -> Self:
        """Encoders are immutable, so a changed setting makes a new one, which is checked."""
        self.encoder = parameters.pop("encoder", self.encoder)
        self.sfreq = parameters.pop("sfreq", self.sfreq)
        if parameters:
            changes = {name.removeprefix(_PREFIX): value for name, value in parameters.items()}
            self.encoder = validated(type(self.encoder), dict(self.encoder) | changes, "encoder")
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return True


def as_transformer(encoder: Encoding, *, sfreq: float) -> EncoderTransformer:
    """Wrap an encoder as a scikit-learn transformer, for use in a pipeline or a grid search.

    Parameters
    ----------
    encoder : Encoder or Views
        Each of its settings becomes a parameter of the transformer.
    sfreq : float
        The sampling rate of the windows, in Hz.

    Returns
    -------
    EncoderTransformer
        It turns microvolts ``[window, channel, time]`` into ``[window, feature]``.

    Examples
    --------
    >>> from seizure_exp.encoders import Spectrogram
    >>> transformer = as_transformer(Spectrogram(image_size=4), sfreq=128)
    >>> transformer.fit_transform(np.zeros((5, 2, 256))).shape
    (5, 32)
    """
    if not isinstance(encoder, Encoding):
        raise UserError(
            f"as_transformer needs an encoder object, such as Scalogram(image_size=16), "
            f"but got {encoder!r}."
        )
    return EncoderTransformer(encoder, sfreq)
