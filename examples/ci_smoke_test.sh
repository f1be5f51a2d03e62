#!/bin/sh
# A check for a pipeline. Any exit status but 0 stops it, and --json gives the facts to assert on.
set -eu

mom-solve mesh box --size 0.2 --cell-size 0.05 -o smoke.msh --force
mom-solve smoke.msh -f 500MHz -o smoke.h5 --force --quiet --json > smoke.json

python - <<'PYTHON'
import json
from pathlib import Path

summary = json.loads(Path("smoke.json").read_text())
(run,) = summary["frequencies"]
assert summary["converged"], "the solve did not converge"
assert run["power_balance"] < 0.05, "the scattered power disagrees with the optical theorem"
assert summary["peak_memory_bytes"] < 4e9, "the solve took too much memory"
print(f"OK: {run['unknowns']} unknowns, {run['formulation']} by {run['solver']}, in {summary['output']}")
PYTHON
