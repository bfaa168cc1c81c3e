"""Stress methods trained on Siena, on their held-out patients, and print the table of the docs.

python -m benchmarks.stress [METHOD...] --data FOLDER
"""

import argparse
import os
from pathlib import Path

import pandas as pd

import seizure_exp
from seizure_exp.reporting.stress_report import worst_loss
from seizure_exp.reporting.terminal import event_sentence
from seizure_exp.run_folder import read_run

METHODS = ("best", "trees", "hvd_cnn_lstm")
UNTRACKED = "tracking.enabled=false"


def measure(method: str, data: Path, out: Path) -> None:
    """Train, stress, and score on eegmat; each step only if `out` does not hold it yet."""
    run, stressed, healthy = (out / method / step for step in ("run", "stress", "eegmat"))
    if not (run / "metrics.json").is_file():
        siena = ["dataset=folder", f"dataset.root='{data / 'siena'}'"]
        seizure_exp.cross_validate(*siena, f"method={method}", f"hydra.run.dir='{run}'", UNTRACKED)
    if not (stressed / "metrics.json").is_file():
        seizure_exp.evaluate(run, UNTRACKED, held_out=True, stress=True, out=stressed)
    if not (healthy / "metrics.json").is_file():
        seizure_exp.evaluate(run, f"dataset.root='{data / 'eegmat'}'", UNTRACKED, out=healthy)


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
    parser.add_argument(
        "--data", default=os.environ.get("SEIZURE_EXP_DATA"), help="holds siena/ and eegmat/"
    )
    parser.add_argument(
        "--out", type=Path, default="outputs/stress", help="finished steps here are kept"
    )
    options = parser.parse_args()
    if not options.data:
        parser.error("give --data, or set SEIZURE_EXP_DATA")
    columns = {}
    for method in options.methods:
        measure(method, Path(options.data), options.out)
        columns[f"`{method}`"] = column_of(pd.read_csv(options.out / method / "stress/stress.csv"))
    table = pd.DataFrame(columns).reset_index(names="Condition")
    for line in (list(table), ["---"] * table.shape[1], *table.to_numpy().tolist()):
        print(f"| {' | '.join(line)} |")
    for method in options.methods:
        events = read_run(options.out / method / "eegmat").metrics["event"]
        print(f"\n{method} on eegmat: {event_sentence(events)}")


if __name__ == "__main__":
    main()
