"""python -m benchmarks.onset_side SIENA SUBJECTS FOLDER: is the evidence on the side of the focus?

SIENA is a folder of its recordings, and SUBJECTS its `subject_info.csv`, which gives the side of
each patient's epilepsy. Each recording is labelled by the fold that held its patient out.
"""

import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.browsing import train
from benchmarks.focus import side_of
from seizure_exp import load_run
from seizure_exp.review.events import proposals
from seizure_exp.review.evidence import Explainer, quiet_window
from seizure_exp.run_folder import read_predictions

SIDES = {"L": -1, "R": 1}  # a patient with seizures on both sides is left out


def leading_sides(run, path, fold, onset):
    """Return the sides that lead the start and the whole of the first event after `onset`."""
    prediction = run.predict(path, folds=[fold])
    listed = proposals(prediction, run.recipe.classes, None)
    event = next((event for event in listed if event.end > onset), None)
    if event is None:
        return None
    if event.evidence is None:
        explainer = Explainer(run, prediction.signal, [fold], quiet_window(prediction))
        (event,) = explainer.with_occlusion([event])
    channels = prediction.signal.montage.channels
    evidence = np.array([event.stages[0].evidence, event.evidence], float)
    return [side_of(channels[index].split("-")) for index in np.nanargmax(evidence, axis=1)]


def main():
    """Train each method in two folds, and print how often the side of the focus leads."""
    siena, subjects, folder = (Path(argument).absolute() for argument in sys.argv[1:4])
    focus = pd.read_csv(subjects, skipinitialspace=True, index_col=0)["lateralization"]
    data = ["dataset=folder", f"dataset.root={siena}", "classes=[bckg,sz]", "cv.folds=2"]
    folder.mkdir(parents=True, exist_ok=True)
    for method in ("detector", "best"):
        train(folder, method, *data, f"method={method}")
        run, agreements = load_run(folder / method), []
        seizures = read_predictions(folder / method / "predictions.csv").query("label == 'sz'")
        for (name, fold), onset in seizures.groupby(["recording", "fold"])["onset"].min().items():
            side = SIDES.get(focus[re.search(r"PN\d\d", name)[0]])
            if side and (sides := leading_sides(run, siena / name, fold, onset)):
                agreements.append(np.equal(sides, side))
        first_seconds, whole_event = np.sum(agreements, axis=0)
        print(
            f"{method}: of {len(agreements)} seizures found, the side of the focus leads "
            f"{first_seconds} in the first seconds, and {whole_event} over the whole event."
        )


if __name__ == "__main__":
    main()
