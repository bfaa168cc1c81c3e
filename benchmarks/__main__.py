"""python -m benchmarks [PART...]; each part runs in a process of its own."""

import subprocess
import sys

PARTS = ("encoders", "training", "side_by_side", "bonn", "scale", "scan", "planning")

for part in sys.argv[1:] or PARTS:
    if part not in PARTS:
        sys.exit(f"{part} is no benchmark. Valid: {', '.join(PARTS)}.")
    print(f"\n== {part}", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{part}"], check=True)
