"""Runs the modules named ``bench_NAME.py``, or all of them, each in a process of its own."""

import subprocess
import sys
from pathlib import Path

from tests.support import DATA, ROOT

known = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
if unknown := set(sys.argv[1:]) - set(known):
    sys.exit(f"unknown benchmark {', '.join(unknown)}; choose from: {', '.join(known)}")
if not (DATA / "mitdb").is_dir():
    sys.exit(f"the benchmarks need the reference recordings in {DATA}; set ECG_WORKBENCH_DATA to their folder")
statuses = []
for name in sys.argv[1:] or known:
    print(f"== {name}", flush=True)
    statuses.append(subprocess.call([sys.executable, "-m", f"tests.benchmarks.bench_{name}"], cwd=ROOT))
sys.exit(any(statuses))
