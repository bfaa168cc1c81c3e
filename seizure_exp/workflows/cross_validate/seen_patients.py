"""A fine-tuned network must not be tested on the people whom it learnt from before."""

from collections.abc import Sequence

from seizure_exp.datasets.dataset import some_of
from seizure_exp.datasets.recording import Recording
from seizure_exp.errors import UserError
from seizure_exp.training.provenance import Overlap, find_overlap
from seizure_exp.workflows.cross_validate.fine_tuning import Start


def check_unseen(start: Start, tested: Sequence[Recording], allow_seen: bool) -> list[str]:
    """Refuse test recordings that `start` knows; return what must stand beside the scores."""
    if start.card.provenance:
        overlap = find_overlap(start.card.provenance, tested)
    elif start.predictions is not None:  # an early run, which kept names and no digests
        ids, names = (set(start.predictions[column]) for column in ("recording", "patient"))
        overlap = Overlap(
            recordings=[],
            patients=sorted({r.patient for r in tested if r.patient and r.patient in names}),
            namesakes=[],
            same_paths=[r.id for r in tested if r.id in ids],
        )
    else:
        return [
            f"init_from={start.name} does not say what it was trained on. If that includes these "
            "patients, the scores are too good."
        ]
    if overlap.warnings and not allow_seen:
        kind = "patients" if overlap.patients else "recordings"
        seen = overlap.patients or overlap.recordings or list(overlap.same_paths)
        sign = "their files" if overlap.recordings else "names alone, not files"
        raise UserError(
            f"init_from={start.name} has seen {len(seen)} of this run's test {kind}, going by "
            f"{sign}: {some_of(seen, 4)}. The scores would be too good. Leave them "
            "out of the data, or set fine_tune.allow_seen_patients=true if they are other people "
            "or you want a model for these very people."
        )
    return [f"init_from: {sentence}" for sentence in overlap.warnings + overlap.notes]
