"""Several datasets in one run, on the channels they share and at one rate."""

from seizure_exp.datasets.dataset import Dataset, Listing
from seizure_exp.datasets.sites import add_site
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
                add_site(pool, name, dataset)
            except UserError as error:
                message = str(error).replace("dataset.", f"dataset.sources.{name}.")
                raise UserError(message) from None
        return pool
