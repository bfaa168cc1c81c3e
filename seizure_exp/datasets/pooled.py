"""Several datasets in one run, on the channels they share and at one rate."""

from dataclasses import replace

from seizure_exp.datasets.dataset import Dataset, Listing
from seizure_exp.errors import UserError


class Pooled(Dataset):
    """Montage, rate, unit, notch and thinning are the pool's; each source only finds recordings."""

    sources: dict[str, Dataset | None]

    def list_recordings(self) -> Listing:
        pool = Listing()
        for name, dataset in self.sources.items():
            if dataset is None:
                continue
            try:
                listing = dataset.list_recordings()
                if not listing.recordings and not listing.skipped:
                    raise UserError(f"dataset.root={dataset.root} holds no recordings.")
            except UserError as error:
                message = str(error).replace("dataset.", f"dataset.sources.{name}.")
                raise UserError(message) from None
            pool.recordings += [
                replace(r, id=f"{name}/{r.id}", patient=r.patient and f"{name}/{r.patient}")
                for r in listing.recordings
            ]
            pool.skipped |= {f"{name}/{key}": why for key, why in listing.skipped.items()}
            pool.notes += [f"{name}: {note}" for note in listing.notes]
            pool.simulated |= listing.simulated
        return pool
