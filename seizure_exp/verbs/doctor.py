"""`seizure-exp doctor`: check that this machine, and its GPU, can do a run."""

import argparse
import textwrap
import time
from collections import Counter
from contextlib import closing
from pathlib import Path

from seizure_exp.core.memory import tune_memory
from seizure_exp.diagnostics.checkup import checkup
from seizure_exp.diagnostics.findings import Finding

_STATUS_WIDTH, _NAME_WIDTH = 8, 19


def main(arguments: list[str]) -> int:
    """Print each finding as it is made. The exit status is 1 if any check failed."""
    parser = argparse.ArgumentParser(
        "seizure-exp doctor",
        description="Check versions, devices, the cache and the tracking store, then every encoder "
        "and model on the chosen device against the CPU.",
    )
    parser.add_argument(
        "overrides",
        nargs="*",
        metavar="KEY=VALUE",
        help="as for a run, such as cache_dir=DIR; encoder= or model= checks that one alone",
    )
    parser.add_argument("--device", help="the same as trainer.device=")
    parser.add_argument("--config-dir", "-cd", type=Path, help="a folder with your own YAML")
    options = parser.parse_intermixed_args(arguments)
    if options.device:
        options.overrides.append(f"trainer.device={options.device}")
    tune_memory()
    started, counts = time.monotonic(), Counter[str]()
    with closing(checkup(options.overrides, options.config_dir)) as sections:
        for title, findings in sections:
            print(title, flush=True)
            for finding in findings:
                print(_line(finding), flush=True)
                counts[finding.status] += 1
    print(
        f"\n{counts['ok']} ok, {counts['skipped']} skipped, {counts['FAILED']} failed, "
        f"in {time.monotonic() - started:.0f} s."
    )
    return 1 if counts["FAILED"] else 0


def _line(finding: Finding) -> str:
    start = f"  {finding.status:{_STATUS_WIDTH}}{finding.name:{_NAME_WIDTH}} "
    return start + textwrap.indent(finding.detail, " " * len(start)).lstrip()
