"""The files of a run folder that programs read: their names, formats and readers."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from seizure_exp.core.atomic import write_text
from seizure_exp.errors import UserError

FORMAT_VERSION = 1
_FORMULA = r"'*[=+\-@\t\r]"


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    table = table.copy()
    for column in table:
        if not pd.api.types.is_numeric_dtype(table[column]):
            text = table[column].fillna("").astype(str)
            table[column] = text.mask(text.str.match(_FORMULA), "'" + text)
    write_text(path, table.to_csv(index=False, lineterminator="\n"))


def read_predictions(path: Path) -> pd.DataFrame:
    """`predictions.csv` with its text as it was: `NA` and `007` are names, not numbers."""
    texts = ["patient", "recording", "label", "predicted"]
    table = pd.read_csv(path, dtype=dict.fromkeys(texts, str), keep_default_na=False)
    for column in texts:
        table[column] = table[column].str.replace(f"^'(?={_FORMULA})", "", regex=True)
    return table


@dataclass(frozen=True)
class FinishedRun:
    folder: Path
    about: dict[str, Any]  # run.json
    metrics: dict[str, Any]
    predictions: pd.DataFrame


def read_run(folder: Path) -> FinishedRun:
    try:
        about, metrics = (
            json.loads((folder / n).read_bytes()) for n in ("run.json", "metrics.json")
        )
        version = max(about["format_version"], metrics["format_version"])
        if version > FORMAT_VERSION:
            raise UserError(f"It has format {version}. Upgrade seizure-exp to read it.")
        predictions = read_predictions(folder / "predictions.csv")
        if len(predictions) != metrics["test_windows"]:
            raise ValueError("predictions.csv does not have the rows that metrics.json counts")
    except UserError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise UserError(f"Its files are damaged ({error}). Repeat the run.") from None
    return FinishedRun(folder, about, metrics, predictions)
