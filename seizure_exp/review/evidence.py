"""Which channels drove a model's score, and what the model saw of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from seizure_exp.core.digests import digest
from seizure_exp.datasets.recording import Signal
from seizure_exp.inputs.batches import Examples
from seizure_exp.inputs.classes import Classes
from seizure_exp.inputs.frontend import Encoded
from seizure_exp.prediction.predictor import Prediction, Predictor
from seizure_exp.review.traces import deflated
from seizure_exp.training.learner import predict_windows

Window = tuple[int, int]  # a stretch, and the window's first sample in it
_IMAGE_SIDE = 64
_MAX_IMAGES = 32
_LEAST_OCCLUSIONS = 10
_SMALLEST_PROBABILITY = 1e-30


def window_at(prediction: Prediction, row: int) -> Window:
    """Where the window in this row of the prediction lies."""
    return int(prediction.grid["stretch"].iat[row]), int(prediction.grid["start"].iat[row])


def quiet_window(prediction: Prediction) -> Window | None:
    """Ordinary EEG of this recording: of the windows below the threshold, the median one."""
    rows = np.flatnonzero(prediction.score < prediction.rule.threshold)
    if not len(rows):
        return None
    return window_at(prediction, rows[np.argsort(prediction.score[rows])[len(rows) // 2]])


def evidence_kind(prediction: Prediction, classes: Classes) -> str | None:
    """`scores`, `occlusion`, or None for a model that does not weigh seizure against no seizure."""
    if prediction.channel_scores is not None:
        return "scores"
    return "occlusion" if any(classes.seizure) and not all(classes.seizure) else None


def affordable_occlusions(prediction: Prediction) -> int:
    """How many events can be explained for a tenth of the scan's cost; always a few."""
    windows_each = 2 * (len(prediction.signal.montage.channels) + 1)
    return max(_LEAST_OCCLUSIONS, len(prediction.grid) // (10 * windows_each))


def model_digest(predictor: Predictor) -> str:
    """What tells a model from another that was later trained into the same folder."""
    return digest(predictor.card.trained_on, len(predictor.learners))


@dataclass
class Explainer:
    """Asks the models of `folds` (None: all) about single windows of `signal`."""

    predictor: Predictor
    signal: Signal
    folds: Sequence[int] | None
    quiet: Window | None

    def occlusion(self, window: Window) -> np.ndarray:
        """`[channel]`: the log-odds of a seizure that each channel adds.

        A channel is hidden by putting ordinary EEG in its place. Hiding it alone changes little
        where its neighbours show the same, so the result is the mean of that loss and of the
        gain from showing it alone.
        """
        samples = self._samples(window)
        ordinary = self._samples(self.quiet) if self.quiet else np.zeros_like(samples)
        none_then_each = np.eye(len(samples) + 1, dtype=bool)[:, 1:]
        hidden = np.vstack([none_then_each, ~none_then_each])
        log_odds = self._log_odds(self._encoded_mixtures(samples, ordinary, hidden))
        hiding, showing = log_odds.reshape(2, -1)
        return ((hiding[0] - hiding[1:]) + (showing[1:] - showing[0])) / 2

    def images(self, window: Window) -> dict[str, Any] | None:
        """Each channel's images side by side, on one scale of 256; None if the model reads none."""
        frontend = self.predictor.frontend
        if "image" not in frontend.encoding.views:
            return None
        encoded = frontend.encode(self._samples(window)[None], self.predictor.device)
        return packed_images(encoded["image"][0])

    def _samples(self, window: Window) -> np.ndarray:
        frontend = self.predictor.frontend
        stretch, start = window
        stop = start + frontend.window.samples(frontend.sfreq)[0]
        return frontend.filtered(self.signal, stretch, start, stop).astype(np.float32)

    def _encoded_mixtures(
        self, samples: np.ndarray, ordinary: np.ndarray, hidden: np.ndarray
    ) -> Encoded:
        """A window for each row of `hidden` `[mixture, channel]`, whose channels are ordinary."""
        frontend, device = self.predictor.frontend, self.predictor.device
        if any(encoder.mixes_channels for encoder in frontend.encoding.views.values()):
            return frontend.encode(np.where(hidden[..., None], ordinary, samples), device)
        # Channels are encoded one by one, so two encodings give all their mixtures.
        both = frontend.encode(np.stack([samples, ordinary]), device)
        return {
            kind: np.where(hidden[..., None, None, None], view[1], view[0])
            for kind, view in both.items()
        }

    def _log_odds(self, encoded: Encoded) -> np.ndarray:
        """Their mean over the folds: unlike a probability near 1, they have room to change."""
        predictor, recipe = self.predictor, self.predictor.recipe
        rows = np.arange(len(next(iter(encoded.values()))))
        examples = Examples.of_windows(encoded, rows, np.zeros_like(rows), recipe.separate)
        is_seizure, log_odds = np.array(recipe.classes.seizure), []
        for fold in self.folds or range(len(predictor.learners)):
            outputs = predict_windows(
                predictor.learners[fold], examples, len(rows), predictor.device
            )
            shares = outputs.probabilities.double().numpy().clip(_SMALLEST_PROBABILITY)
            log_odds.append(np.log(shares[:, is_seizure].sum(1) / shares[:, ~is_seizure].sum(1)))
        return np.mean(log_odds, axis=0)


def packed_images(images: np.ndarray) -> dict[str, Any]:
    """`[channel, component, height, width]` as bytes `[channel, height, components x width]`."""
    rows, columns = (-(-side // _IMAGE_SIDE) for side in images.shape[2:])
    small = images[:_MAX_IMAGES, :, ::rows, ::columns]
    strips = np.concatenate(list(small.swapaxes(0, 1)), axis=2)
    levels = 255 * (strips - strips.min()) / (np.ptp(strips) or 1)
    return {"shape": strips.shape, "bytes": deflated(levels.round().astype(np.uint8))}
