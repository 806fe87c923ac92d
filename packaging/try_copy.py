"""Have an installed ``ecg-workbench``, given as the argument, do the guides' jobs outside the checkout.

The records are made here, so the right answers are known. It uses nothing but the standard library.
"""

import csv
import json
import math
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import chdir
from itertools import pairwise
from pathlib import Path
from typing import Any

_PLUGIN_GUIDE = Path(__file__).resolve().parents[1] / "docs" / "guide-plugin.md"
_KERNEL_PLUGIN = """
from workbench import Result, Signal, algorithm
from workbench.dsp import kernel

@kernel()
def number():
    return {number}

@algorithm("Constant")
def constant(signal: Signal) -> Result:
    return Result(signal, metrics=dict(number=number()))
"""

_LIMB_GAINS = {"I": 0.6, "II": 1.0, "III": 0.4, "aVR": -0.8, "aVL": 0.1, "aVF": 0.7}
_LEAD_GAINS = _LIMB_GAINS | {"V1": -0.7, "V2": -0.4, "V3": 0.5, "V4": 1.2, "V5": 1.3, "V6": 1.0}
# Each wave is a bell: its centre and width in seconds, and its height in mV.
_WAVES = {
    "N": [(-0.16, 0.022, 0.15), (-0.026, 0.008, -0.1), (0, 0.011, 1.2), (0.026, 0.01, -0.25), (0.26, 0.045, 0.3)],
    "V": [(0, 0.026, -1.1), (0.052, 0.022, -0.35), (0.27, 0.062, 0.5)],
}
_RR_SECONDS = 0.8
_BREATHING_RR_SECONDS = 0.04
_PREMATURITY_SECONDS = 0.28
_HUM_HZ = 50
_HUM_MV = 0.1
_WANDER_HZ = 0.2
_WANDER_MV = 0.3
_STRAP_HZ = 130

Beats = list[tuple[float, str]]
"""Each beat's time in seconds, and its label."""


class JobFailed(Exception):
    pass


def expect(is_right: bool, finding: str) -> str:
    if not is_right:
        raise JobFailed(finding)
    return finding


def call(program: str, arguments: str) -> Any:
    """Run a command, and return its answer in JSON."""
    done = subprocess.run([program, *arguments.split(), "--json"], capture_output=True, encoding="utf-8", check=False)
    expect(done.returncode == 0, f"'{arguments}' ended with status {done.returncode}\n{done.stderr}")
    return json.loads(done.stdout)


def write_table(name: str, columns: dict[str, Sequence[float]]) -> None:
    with Path(name).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([list(columns), *zip(*columns.values(), strict=True)])


def read_column(name: str, heading: str) -> list[str]:
    with Path(name).open(newline="", encoding="utf-8") as file:
        return [row[heading] for row in csv.DictReader(file)]


def read_numbers(name: str, heading: str) -> list[float]:
    return [float(cell) for cell in read_column(name, heading)]


def differences(first: Iterable[float], second: Iterable[float]) -> list[float]:
    return [one - other for one, other in zip(first, second, strict=True)]


def make_beats(seconds: int, ventricular: Sequence[int] = ()) -> Beats:
    """A sinus rhythm that follows breathing, in which the beats with these numbers are ventricular and early."""
    numbers = range(1, round(seconds / _RR_SECONDS))
    times = {number: number * _RR_SECONDS + _BREATHING_RR_SECONDS * math.sin(number) for number in numbers}
    return [(at - _PREMATURITY_SECONDS, "V") if number in ventricular else (at, "N") for number, at in times.items()]


def make_ecg(beats: Beats, seconds: int, fs: int) -> tuple[list[float], list[float]]:
    """Return the samples' times, and their values in mV."""
    times = [index / fs for index in range(seconds * fs)]
    samples = [0.0] * len(times)
    for at, label in beats:
        for index in range(max(round((at - _RR_SECONDS) * fs), 0), min(round((at + _RR_SECONDS) * fs), len(times))):
            for centre, width, height in _WAVES[label]:
                samples[index] += height * math.exp(-(((times[index] - at - centre) / width) ** 2) / 2)
    return times, samples


def interference_mv(at: float) -> float:
    return _HUM_MV * math.sin(math.tau * _HUM_HZ * at) + _WANDER_MV * math.sin(math.tau * _WANDER_HZ * at)


def clean_twelve_leads(program: str) -> str:
    times, clean = make_ecg(make_beats(10), seconds=10, fs=500)
    leads = {
        f"{name} (mV)": [gain * sample + interference_mv(at) for at, sample in zip(times, clean, strict=True)]
        for name, gain in _LEAD_GAINS.items()
    }
    write_table("resting.csv", {"time_s": times, **leads})
    steps = "--channels all --step baseline_remove --step fft_denoise"
    call(program, f"run resting.csv {steps} --out clean.csv --report resting.pdf --kind resting")
    error_uv = 1000 * max(
        statistics.pstdev(differences(read_numbers("clean.csv", name), [gain * sample for sample in clean]))
        for name, gain in _LEAD_GAINS.items()
    )
    page = Path("resting.pdf").read_bytes()
    expect(page.startswith(b"%PDF") and b"/FontFile" in page, "the report is not a PDF with text")
    return expect(error_uv < 30, f"{error_uv:.0f} uV of wander and hum are left; the PDF has {len(page) // 1000} kB")


def label_beats(program: str) -> str:
    beats = make_beats(120, ventricular=(20, 55, 90, 125))
    times, samples = make_ecg(beats, seconds=120, fs=250)
    write_table("holter.csv", {"time_s": times, "II (mV)": samples})
    call(program, "run holter.csv --channels all --step beat_classify --out labelled.hea")
    call(program, "run holter.csv --layer mine=labelled.events --step hrv:beats=mine --table intervals --out rr.csv")
    labels = read_column("rr.csv", "symbol")  # of the beat that ends each interval
    is_right = labels == [label for _, label in beats[1:]]
    return expect(is_right, f"the annotation file has {len(labels) + 1} of {len(beats)} beats, {labels.count('V')} V")


def measure_hrv(program: str) -> str:
    beats = make_beats(300)
    intervals_ms = [1000 * (later - earlier) for (earlier, _), (later, _) in pairwise(beats)]
    true_rmssd_ms = math.sqrt(statistics.fmean((later - earlier) ** 2 for earlier, later in pairwise(intervals_ms)))
    times, samples = make_ecg(beats, seconds=300, fs=_STRAP_HZ)
    write_table("strap.csv", {"time_s": times, "ecg [uV]": [round(1000 * sample) for sample in samples]})
    write_table("intervals.csv", {"RR": intervals_ms})
    from_ecg = call(program, "run strap.csv --step hrv")["metrics"]["rmssd_ms"]
    from_list = call(program, "run intervals.csv --step hrv:beats=rr")["metrics"]["rmssd_ms"]
    return expect(
        math.isclose(from_ecg, true_rmssd_ms, rel_tol=0.1) and math.isclose(from_list, true_rmssd_ms, rel_tol=0.01),
        f"an RMSSD of {true_rmssd_ms:.1f} ms reads {from_ecg:.1f} from the ECG and {from_list:.1f} from the RR list",
    )


def compress_and_reopen(program: str) -> str:
    findings = []
    for step in ("vpw_fri", "aztec --tune tolerance:values_per_second=35"):
        name = step.split()[0]
        call(program, f"run synthetic:demo --stop 8 --step {step} --out {name}.csv")
        srr_db = call(program, f"run synthetic:demo --stop 8 --step {step} --out {name}.ecgz")["metrics"]["srr_db"]
        call(program, f"run {name}.ecgz --channels all --out reopened.csv")
        errors_mv = differences(read_numbers("reopened.csv", "II"), read_numbers(f"{name}.csv", "output"))
        expect(max(map(abs, errors_mv)) < 1e-6, f"{name}.ecgz does not reopen as the step's output")
        findings.append(expect(srr_db > 6, f"{name} {srr_db:.1f} dB in {Path(f'{name}.ecgz').stat().st_size} bytes"))
    return ", ".join(findings)


def sweep_compressors(program: str) -> str:
    call(program, "sweep synthetic:demo --stop 8 --rate-distortion --points 3 --out sweep.csv --figure sweep.png")
    expect(Path("sweep.png").read_bytes().startswith(b"\x89PNG"), "the figure is not a PNG")
    srr_db = read_numbers("sweep.csv", "srr_db")
    return expect(min(srr_db) < 15 < max(srr_db), f"{len(srr_db)} points, {min(srr_db):.0f} to {max(srr_db):.0f} dB")


def save_plugin(name: str, code: str) -> None:
    folder = Path(os.environ["ECG_WORKBENCH_HOME"]) / "plugins"
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(code, encoding="utf-8")


def run_the_guides_plugin(program: str) -> str:
    guide = _PLUGIN_GUIDE.read_text(encoding="utf-8")
    code, command = (guide.partition(f"```{kind}\n")[2].partition("```")[0] for kind in ("python", "console"))
    save_plugin("noise_gate.py", code)
    smoothed = call(program, command.removeprefix("ecg-workbench"))["metrics"]["smoothed_samples"]
    change_mv = max(map(abs, differences(read_numbers("gated.csv", "input"), read_numbers("gated.csv", "output"))))
    return expect(smoothed > 0 and 0 < change_mv <= 0.03, f"{smoothed:.0f} samples moved by up to {change_mv:.3f} mV")


def edit_a_kernel(program: str) -> str:
    answers = []
    for number in (2, 3):
        save_plugin("constant.py", _KERNEL_PLUGIN.format(number=number))
        answers.append(call(program, "run synthetic:demo --stop 1 --step constant")["metrics"]["number"])
    return expect(answers == [2, 3], f"a kernel's number was changed from 2 to 3, and it gave {answers}")


def run_a_batch(program: str) -> str:
    Path("records").mkdir()
    for rate_bpm in (60, 90):
        call(program, f"generate gaussian:heart_rate={rate_bpm} --out records/at_{rate_bpm}.hea")
    call(program, "batch records --jobs 2 --step wavelet_codec:prdn=5 --export ecgz --out results")
    expect(len(list(Path("results/exports").glob("*.ecgz"))) == 2, "an export is missing")
    expect(Path("results/summary.html").is_file(), "the report is missing")
    prdns = [round(prdn, 1) for prdn in read_numbers("results/summary.csv", "prdn")]
    return expect(len(prdns) == 2 and all(4 < prdn <= 5 for prdn in prdns), f"PRDNs of {prdns} % for a target of 5")


_JOBS: dict[str, Callable[[str], str]] = {
    "twelve leads": clean_twelve_leads,
    "beats": label_beats,
    "HRV": measure_hrv,
    "compressors": compress_and_reopen,
    "sweep": sweep_compressors,
    "plugin": run_the_guides_plugin,
    "edited plugin": edit_a_kernel,
    "batch": run_a_batch,
}


def try_job(name: str, program: str) -> bool:
    """Print a line that says how the job went, and tell whether it went well."""
    start = time.monotonic()
    try:
        finding = _JOBS[name](program)
    except (JobFailed, OSError, LookupError, ValueError) as error:
        print(f"FAILED  {name}: {error}", flush=True)
        return False
    print(f"ok      {name}: {finding} ({time.monotonic() - start:.0f} s)", flush=True)
    return True


def main(arguments: list[str]) -> int:
    found = shutil.which(arguments[0]) if len(arguments) == 1 else None
    if not found:
        sys.exit("Give one argument: an installed ecg-workbench, or the program in a bundle.")
    program = str(Path(found).absolute())
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        os.environ["ECG_WORKBENCH_HOME"] = str(Path(folder) / "home")
        os.environ.pop("PYTHONPATH", None)  # it could lead back to the checkout
        went_well = [try_job(name, program) for name in _JOBS]
    return 0 if all(went_well) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
