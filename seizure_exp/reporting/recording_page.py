"""The page for one labelled recording. It gets samples and scores, and never the file's header."""

import base64
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.image import imsave

from seizure_exp.evaluation.events import Span
from seizure_exp.prediction.predictor import Prediction, Predictor
from seizure_exp.reporting.pages import data_uri, write_page

# These bound the page's size, however long the recording.
CURVE_POINTS = 2000
DETAILED_EVENTS = 40
EXCERPT_SECONDS = 15
_LEAD_SECONDS = 4
_IMAGE_SIDE = 64
_MAX_CHANNELS = 32
_IN_WORDS = {
    "sz": "seizure",
    "absz": "absence",
    "atsz": "atonic",
    "cnsz": "clonic",
    "cpsz": "focal, impaired awareness",
    "fnsz": "focal",
    "gnsz": "generalised",
    "mysz": "myoclonic",
    "spsz": "focal, aware",
    "tcsz": "tonic-clonic",
    "tnsz": "tonic",
}


def write_recording_page(
    path: Path,
    name: str,
    predictor: Predictor,
    prediction: Prediction,
    reference: list[Span] | None,
    scored: str | None,
    cautions: list[str],
) -> None:
    events = prediction.events.to_dict("records")
    for event in events:
        event["label"] = _IN_WORDS.get(event["label"], event["label"])
    for index in (
        prediction.events["confidence"].sort_values(ascending=False).index[:DETAILED_EVENTS]
    ):
        events[index]["detail"] = _detail(predictor, prediction, events[index])
    data = {
        "duration": prediction.signal.source.duration,
        "threshold": prediction.rule.threshold,
        "curve": _curve(prediction),
        "channels": prediction.signal.montage.channels[:_MAX_CHANNELS],
        "events": events,
        "reference": reference or [],
    }
    write_page(
        path,
        "recording.html",
        name=name,
        data=data,
        recipe=predictor.recipe,
        band=predictor.frontend.band,
        trained_on=predictor.card.trained_on,
        rule=prediction.rule,
        scored=scored,
        cautions=cautions,
        notes=prediction.notes,
        detailed=DETAILED_EVENTS,
    )


def _curve(prediction: Prediction) -> list[list[tuple[float, float]]]:
    """A line per stretch; where windows outnumber points, the highest score of each run."""
    step, lines = -(-len(prediction.score) // CURVE_POINTS), []
    for _, rows in prediction.grid.groupby("stretch"):
        starts = np.arange(0, len(rows), step)
        times = (rows["onset"] + rows["duration"] / 2).to_numpy()[starts]
        peaks = np.maximum.reduceat(prediction.score[rows.index], starts)
        lines.append(list(zip(times.round(2).tolist(), peaks.round(3).tolist(), strict=True)))
    return lines


def _detail(predictor: Predictor, prediction: Prediction, event: dict[str, Any]) -> dict[str, Any]:
    peak = prediction.grid.iloc[[event["peak"]]]
    window = next(predictor.frontend.cut(prediction.signal, peak))
    encoded = predictor.frontend.encode(window[None], predictor.device)
    stretch, peak_onset = int(peak["stretch"].iloc[0]), float(peak["onset"].iloc[0])
    excerpts = {"Onset": _excerpt(predictor, prediction, stretch, event["onset"] - _LEAD_SECONDS)}
    if (
        peak_onset + predictor.recipe.window.seconds
        > event["onset"] - _LEAD_SECONDS + EXCERPT_SECONDS
    ):
        excerpts["Most confident"] = _excerpt(predictor, prediction, stretch, peak_onset - 1)
    images: np.ndarray = encoded["image"][0, :_MAX_CHANNELS] if "image" in encoded else np.empty(0)
    return {
        "peak": peak_onset,
        "excerpts": list(excerpts.items()),
        "images": [data_uri(_png(image, np.min(images), np.max(images))) for image in images],
    }


def _excerpt(
    predictor: Predictor, prediction: Prediction, stretch: int, onset: float
) -> dict[str, Any]:
    signal, sfreq = prediction.signal, predictor.recipe.sfreq
    origin = signal.source.stretches[stretch][0]
    start = max(0, round((onset - origin) * sfreq))
    stop = min(signal.lengths[stretch], start + round(EXCERPT_SECONDS * sfreq))
    traces = predictor.frontend.filtered(signal, stretch, start, stop)[:_MAX_CHANNELS]
    traces = traces - np.median(traces, axis=1, keepdims=True)
    step = max(float(np.abs(traces).max()), 1e-9) / 32_000
    return {
        "start": origin + start / sfreq,
        "sfreq": sfreq,
        "microvolts_per_step": step,
        "typical": float(np.median(traces.std(axis=1))),
        "samples": base64.b64encode((traces / step).round().astype("<i2").tobytes()).decode(),
    }


def _png(components: np.ndarray, lowest: float, highest: float) -> bytes:
    """A channel's components side by side."""
    step = -(-components.shape[-1] // _IMAGE_SIDE)
    image = np.hstack(list(components[:, ::step, ::step]))
    imsave(content := BytesIO(), image, vmin=lowest, vmax=highest, origin="lower", format="png")
    return content.getvalue()
