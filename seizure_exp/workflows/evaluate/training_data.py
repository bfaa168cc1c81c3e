"""Tell which of the recordings to be scored a run was trained on, and which fold held each out."""

from seizure_exp.datasets.dataset import Corpus
from seizure_exp.errors import UserError
from seizure_exp.run_folder import FinishedRun
from seizure_exp.training.provenance import Overlap, find_overlap
from seizure_exp.training.saved_model import ModelCard
from seizure_exp.workflows.evaluate.summary import Subject


def overlap_with(card: ModelCard, subject: Subject, corpus: Corpus) -> Overlap:
    """What the models that score each recording have seen of it, or of its patient."""
    run, recordings = subject.results, corpus.recordings
    if run and subject.held_out:
        leaks = run.metrics["leakage"]["share_patient"]
        return Overlap([], sorted({r.patient for r in recordings if r.patient and leaks}), [])
    if card.provenance or not run:
        return find_overlap(card.provenance, recordings)

    # A model of format 1 does not know its data, but its run folder has the names.
    tested = run.predictions
    if run.metrics["folds"] > 1:
        names, people = set(run.about["data"]["units"]), set(tested["patient"])
    else:
        names, people = set(run.about["data"]["units"]) - set(tested["recording"]), set()
    if corpus.fingerprint == run.about["data"]["fingerprint"]:
        seen = [recording for recording in recordings if recording.id in names]
        return Overlap([r.id for r in seen], sorted({r.patient for r in seen if r.patient}), [])
    alike = {r.patient for r in recordings if r.patient and (r.id in names or r.patient in people)}
    return Overlap([], sorted(alike), [], [r.id for r in recordings if r.id in names])


def held_out_folds(card: ModelCard, run: FinishedRun, corpus: Corpus) -> dict[str, int]:
    """The fold that tested each recording, by its id. Those that none tested are absent.

    The corpus is the run's own, or a part of it that the model can recognise.
    """
    if run.metrics["leakage"]["share_recording"]:
        raise UserError(
            f"--held-out needs a run that keeps recordings whole, and this one's folds (by "
            f"{run.metrics['cv']}) trained on parts of those they tested. Train with cv=strict."
        )
    units, known = run.about["data"]["units"], find_overlap(card.provenance, corpus.recordings)
    is_part = {recording.id for recording in corpus.recordings} <= units.keys() & known.recordings
    if corpus.fingerprint != run.about["data"]["fingerprint"] and not is_part:
        raise UserError(
            "--held-out needs the very files that the run was trained on, at the same paths below "
            "dataset.root, and these differ. To score other data, leave --held-out out."
        )
    folds = dict(zip(run.predictions["recording"], run.predictions["fold"].tolist(), strict=True))
    if run.metrics["leakage"]["share_patient"]:
        return folds
    # A recording that thinning left no window belongs to the fold of its patient.
    place = {recording.id: (units[recording.id], recording.part) for recording in corpus.recordings}
    by_place = {place[name]: fold for name, fold in folds.items() if name in place}
    return {name: by_place[key] for name, key in place.items() if key in by_place}
