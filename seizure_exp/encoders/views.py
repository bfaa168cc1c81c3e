"""Several encodings of the same window, for models that read more than one."""

from typing import Self

from pydantic import model_validator

from seizure_exp.encoders.encoder import Encoder, Encoding, Kind


class Views(Encoding):
    """Give several encodings of the same window, for a model that reads more than one.

    Parameters
    ----------
    image, signal, features : Encoder or None
        At most one encoder of each kind. `views` holds those that were given, by their kind.

    Examples
    --------
    >>> from seizure_exp.encoders import HilbertHuangFeatures, RawSignal
    >>> list(Views(signal=RawSignal(), features=HilbertHuangFeatures()).views)
    ['signal', 'features']
    """

    image: Encoder | None = None
    signal: Encoder | None = None
    features: Encoder | None = None

    @property
    def views(self) -> dict[Kind, Encoder]:
        """The encoder for each kind of input that is set."""
        slots: dict[Kind, Encoder | None] = {
            "image": self.image,
            "signal": self.signal,
            "features": self.features,
        }
        return {kind: encoder for kind, encoder in slots.items() if encoder is not None}

    @model_validator(mode="after")
    def _kinds_match(self) -> Self:
        for kind, encoder in self.views.items():
            if encoder.kind != kind:
                raise ValueError(f"{type(encoder).__name__} belongs under encoder.{encoder.kind}")
        return self
