"""The encodings of a plan's windows, and what they are found by in the cache."""

from pathlib import Path

import numpy as np

from seizure_exp.core.components import foreign_packages
from seizure_exp.core.digests import digest, digest_bytes, digest_code
from seizure_exp.inputs.cache import cached_encodings
from seizure_exp.inputs.frontend import Encoded
from seizure_exp.training.devices import cpu_threads
from seizure_exp.workflows.cross_validate.plan import Plan

_ENCODING_CODE = [
    f"seizure_exp.{name}"
    for name in ("formats", "channels", "datasets", "dsp", "encoders", "inputs")
]


def encode(plan: Plan, entry: Path) -> Encoded:
    """The encodings of the plan's windows, from the cache folder `entry` or computed into it."""
    frontend, table = plan.frontend, plan.windows.table
    return cached_encodings(
        entry,
        len(table),
        frontend.shapes(plan.corpus.n_channels),
        lambda: frontend.encode_corpus(plan.corpus, table, plan.device),
        cpu_threads(plan.device),
    )


def encodings_key(plan: Plan) -> str:
    recipe, table = plan.recipe, plan.windows.table
    return digest(
        [(r.source.digest, r.source.stamp) for r in plan.corpus.recordings],
        digest_bytes([table[["recording", "stretch", "start"]].to_numpy(np.int64).tobytes()]),
        recipe.model_dump(mode="json", include={"montage", "sfreq", "notch_hz", "band", "encoder"}),
        [recipe.window.samples(recipe.sfreq)[0], plan.dataset.unit],
        plan.device.type == "cuda",  # a GPU rounds otherwise, and a CPU run must repeat exactly
        [recipe.background, recipe.window.overlap] if recipe.background.enabled else None,
        [encoder.version for encoder in plan.frontend.encoding.views.values()],
        digest_code([*_ENCODING_CODE, *foreign_packages([recipe.encoder, recipe.band])]),
    )
