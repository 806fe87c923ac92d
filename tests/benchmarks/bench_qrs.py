"""The time of beat detection, against sleepecg's. Needs the extra ``peers``.

The scripts in ``experiments/beat_detection`` measure its accuracy.
"""

import sys
from functools import partial

import numpy as np

import workbench
from tests.benchmarks.measuring import report, seconds
from tests.support import DATA
from workbench.dsp.qrs.beat_sets import only_beats

try:
    from sleepecg import detect_heartbeats
except ImportError:
    sys.exit("this benchmark needs sleepecg: pip install 'ecg-workbench[peers]'")


def ours(signal):
    return only_beats(workbench.run("qrs_detect", signal).events).samples


def theirs(signal):
    return detect_heartbeats(signal.samples, signal.fs)


def main():
    signals = (workbench.open_record(header).signal(0) for header in sorted(DATA.glob("mitdb/*.hea")))
    times = [[seconds(partial(detect, signal), 3) for detect in (ours, theirs)] for signal in signals]
    report("all of mitdb through workbench.run", *np.sum(times, axis=0), "sleepecg", at_most=1.5)


if __name__ == "__main__":
    main()
