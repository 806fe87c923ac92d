"""A synthetic lead with two kinds of beat, and the stored samples of version 3 of VPW-FRI's payload.

``python -m tests.plugins.vpw_template_samples`` writes the samples that are missing. Those that exist stand for the
files that users hold, and are never written again.
"""

import numpy as np

from tests.plugins.vpw_leads_samples import WAVES, condensed, write_compressed
from tests.released.stored_values import SAMPLES
from workbench import Leads, Signal

FOLDER = SAMPLES / "vpw_fri-3"
ECTOPIC_WAVES = [(0, 0.025, -1.3), (0.06, 0.03, 0.4), (0.2, 0.05, 0.5)]


def two_kinds(seconds=12.0, fs=250.0, gaps=()):
    """Irregular beats of changing size, of which every fourth is ectopic, with noise and wander."""
    random = np.random.default_rng(1)
    times = np.arange(round(seconds * fs)) / fs
    samples = 0.1 * np.sin(times) + random.normal(0, 0.01, len(times))
    for number, peak in enumerate(np.arange(0.4, seconds, 0.8)):
        since = times - peak - random.uniform(-0.04, 0.04)
        for at, width, height in ECTOPIC_WAVES if number % 4 == 3 else WAVES:
            samples += random.uniform(0.9, 1.1) * height * np.exp(-0.5 * ((since - at) / width) ** 2)
    for start, stop in gaps:
        samples[(times >= start) & (times < stop)] = np.nan
    return Signal(samples, fs, name="II")


GAPS = ((3.1, 4.4), (4.41, 4.5), (8.4, 8.41))
CASES = {
    "kappa-128hz": (two_kinds(fs=128), {"kappa": 0.2}),
    "kappa-1000hz": (two_kinds(fs=1000), {"kappa": 0.2, "stitching": "linear"}),
    "kappa-tukey-gaps": (two_kinds(gaps=GAPS), {"kappa": 0.3, "edges": "tukey"}),
    "kappa-symmetric-full": (two_kinds(), {"kappa": 0.3, "symmetric": True, "synthesis": "full", "target_db": 15}),
    "budget-128hz": (two_kinds(fs=128), {"budget": 40}),
    "budget-500hz": (two_kinds(30, fs=500), {"budget": 40}),
    "budget-large": (two_kinds(fs=1000), {"budget": 120, "stitching": "none"}),
    "budget-no-pulses": (two_kinds(), {"budget": 1}),
    "budget-symmetric-no-edges": (two_kinds(), {"budget": 30, "symmetric": True, "edges": "none"}),
    "budget-sensed-gaps": (two_kinds(gaps=GAPS), {"budget": 40, "sensed_rate": 97.3, "output_rate": 400}),
}


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for case, (given, settings) in CASES.items():
        if not (sample := FOLDER / f"{case}.ecgz").exists():
            write_compressed(sample, Leads([given]), settings, start=1.1)
            np.save(sample.with_suffix(".npy"), condensed(sample))
