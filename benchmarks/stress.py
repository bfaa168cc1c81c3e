"""Stress methods trained on Siena, on their held-out patients, and print the table of the docs.

python -m benchmarks.stress [METHOD...] --data FOLDER
"""

import argparse
import os
import shutil
from pathlib import Path

import pandas as pd

import seizure_exp
from seizure_exp.formats.event_tables import events_file_of
from seizure_exp.reporting.stress_report import worst_loss

METHODS = ("best", "trees", "hvd_cnn_lstm")
UNTRACKED = "tracking.enabled=false"


def trained(method: str, siena: Path, out: Path) -> Path:
    """The folder of the method's cross-validation, which is run unless `out` holds it."""
    run = out / method / "run"
    if not (run / "metrics.json").is_file():
        data = ["dataset=folder", f"dataset.root='{siena}'"]
        seizure_exp.cross_validate(*data, f"method={method}", f"hydra.run.dir='{run}'", UNTRACKED)
    return run


def one_recording_each(siena: Path, folder: Path) -> Path:
    """Copy each patient's first recording, with its events, to `folder`."""
    for patient in sorted(siena.glob("sub-*")):
        first = min(patient.rglob("*.edf"))
        for file in (first, events_file_of(first)):
            copy = folder / file.relative_to(siena)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, copy)
    return folder


def stress_of(method: str, siena: Path, out: Path, whole: bool) -> pd.DataFrame:
    """The method's `stress.csv`, which is made unless `out` holds it."""
    run, stressed = trained(method, siena, out), out / method / ("whole" if whole else "firsts")
    if not (stressed / "metrics.json").is_file():
        root = siena if whole else one_recording_each(siena, out / "firsts")
        data = f"dataset.root='{root}'"
        seizure_exp.evaluate(run, data, UNTRACKED, held_out=True, stress=True, out=stressed)
    return pd.read_csv(stressed / "stress.csv")


def column_of(table: pd.DataFrame) -> pd.Series:
    """A method's cells by condition: AUROC, sensitivity and specificity, then its event counts."""
    cells = {
        row.condition: f"{row.auroc:.2f}, {row.sensitivity:.2f}, {row.specificity:.2f}; "
        f"{row.found:.0f}, {row.false_alarms:.0f}"
        if row.status == "scored"
        else row.status
        for row in table.itertuples()
    }
    loss = worst_loss(table)
    return pd.Series(cells | {"Worst loss": f"{loss[0]:.2f} of {loss[1]}" if loss else "none"})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=METHODS)
    parser.add_argument("--data", default=os.environ.get("SEIZURE_EXP_DATA"), help="holds siena/")
    parser.add_argument("--whole", action="store_true", help="all recordings, not one a patient")
    parser.add_argument(
        "--out", type=Path, default="outputs/stress", help="finished steps here are kept"
    )
    options = parser.parse_args()
    if not options.data:
        parser.error("give --data, or set SEIZURE_EXP_DATA")
    siena = Path(options.data, "siena")
    columns = {
        f"`{method}`": column_of(stress_of(method, siena, options.out, options.whole))
        for method in options.methods
    }
    table = pd.DataFrame(columns).reset_index(names="Condition")
    for line in (list(table), ["---"] * table.shape[1], *table.to_numpy().tolist()):
        print(f"| {' | '.join(line)} |")


if __name__ == "__main__":
    main()
