"""How far LF and HF move when beats of nearly normal records are called ectopic at random.

python -m workbench_experiments.variability.spectra DATA
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from workbench.dsp import Floats
from workbench.dsp.hrv import HrvAnalysis, HrvSettings, interval_series
from workbench.dsp.hrv.series import IntervalSeries
from workbench.dsp.intervals import IntervalKind

from ..databases import data_parser, open_database

_SEED = 0
_DRAWS = 10  # for each record and share
_ECTOPIC_SHARES = (0.02, 0.05)
_LEAST_NN_SHARE = 0.99  # of a nearly normal record's intervals
_METHODS = {
    "Welch, left out": HrvSettings(),
    "Welch, corrected": HrvSettings(ectopic="correct"),
    "Lomb-Scargle, left out": HrvSettings(spectrum="lomb_scargle"),
}


def is_nearly_normal(series: IntervalSeries) -> bool:
    return bool(np.mean(series.kinds == IntervalKind.NORMAL) >= _LEAST_NN_SHARE and not series.in_fibrillation.any())


def with_ectopic_beats(series: IntervalSeries, share: float, random: np.random.Generator) -> IntervalSeries:
    """The beats keep their times, so the true powers stay the same."""
    is_ectopic = random.permutation(len(series.beats)) < share * len(series.beats)
    kinds = np.where(is_ectopic[:-1] | is_ectopic[1:], IntervalKind.ECTOPIC, IntervalKind.NORMAL)
    return replace(series, kinds=np.maximum(series.kinds, kinds))


def band_powers(series: IntervalSeries, settings: HrvSettings) -> Floats:
    values = HrvAnalysis(series, settings).measures().values
    return np.array([values["lf_ms2"], values["hf_ms2"]])


def changes_percent(records: Sequence[IntervalSeries], share: float, settings: HrvSettings) -> Floats:
    """A row of LF's and HF's change for each record and draw. Every method gets the same draws."""
    random = np.random.default_rng(_SEED)
    ratios = []
    for series in records:
        true_powers = band_powers(series, settings)
        ratios += [
            band_powers(with_ectopic_beats(series, share, random), settings) / true_powers for _ in range(_DRAWS)
        ]
    return 100 * (np.array(ratios) - 1)


def main() -> None:
    data = data_parser("Measure what ectopic beats do to the spectrum.", "mitdb").parse_args().data
    mitdb = [
        interval_series(record.annotations("atr"), record.channels[0].fs) for record in open_database(data, "mitdb")
    ]
    records = [series for series in mitdb if is_nearly_normal(series)]
    print(f"{len(records)} records, {_DRAWS} draws each")
    for share in _ECTOPIC_SHARES:
        for title, settings in _METHODS.items():
            changes = changes_percent(records, share, settings)
            lf_change, hf_change = np.median(changes, axis=0)
            print(
                f"{share:.0%} ectopic, {title}: median change of LF {lf_change:+.1f} %, of HF {hf_change:+.1f} %; "
                f"largest {np.abs(changes).max():.0f} %"
            )


if __name__ == "__main__":
    main()
