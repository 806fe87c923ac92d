"""``batch`` over all of mitdb with two jobs against one, from the command's start to its end."""

import statistics
import subprocess
import sys
import tempfile
import time

from tests.benchmarks.measuring import report
from tests.support import DATA


def seconds(step, jobs):
    with tempfile.TemporaryDirectory() as folder:
        arguments = ["batch", DATA / "mitdb", "--step", step, "--jobs", str(jobs), "--out", folder]
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "workbench", *arguments], check=True, capture_output=True)
        return time.perf_counter() - began


for step, repeats in (("fourier", 1), ("wavelet_codec", 1), ("qrs_detect", 3)):
    pairs = [(seconds(step, 2), seconds(step, 1)) for _ in range(repeats)]
    report(f"{step}, two jobs", *map(statistics.median, zip(*pairs, strict=True)), "one", faster_by=1.7)
