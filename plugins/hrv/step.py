"""The plugin: its parameters, and each piece's share of what the first pass measured."""

from collections.abc import Collection
from typing import Annotated, Literal, NamedTuple

from workbench import Annotations, Chart, Curve, Leads, Option, Range, Result, algorithm
from workbench.dsp import Heart
from workbench.dsp.blocks import LeadsPiece
from workbench.dsp.hrv import HrvAnalysis, HrvSettings
from workbench.dsp.hrv.analysis import UNITS, Columns, measure_table
from workbench.dsp.hrv.measures import Measures
from workbench.dsp.hrv.notes import cautions, lack_note, suspect_warning
from workbench.dsp.hrv.settings import (
    HIGHEST_EDGE_HZ,
    LOWEST_EDGE_HZ,
    TREND_CUTOFF_RANGE_HZ,
    WINDOW_RANGE_SECONDS,
    Band,
    BandChoice,
    Detrending,
    SpectrumMethod,
    Treatment,
    settings_of_step,
)

from .whole_range import CONTEXT_SECONDS, detect, focus_span, range_series

EctopicRule = Literal["auto", "labels", "timing"]

_DEFAULTS = HrvSettings()
_COUNTED_IN_EACH_PIECE = ("nn_intervals", "long_pauses")


class _Learned(NamedTuple):
    analysis: HrvAnalysis
    metrics: dict[str, float]
    intervals: Columns
    tables: dict[str, Columns]
    charts: dict[str, Chart]
    notes: list[str]


def _first_pass(
    pieces: Collection[LeadsPiece],
    beats: Annotations | None,
    rhythm: Annotations | None,
    find_ectopic: EctopicRule,
    ectopic: Treatment,
    detrend: Detrending,
    trend_cutoff: float,
    spectrum: SpectrumMethod,
    bands: BandChoice,
    lf_band: Band,
    hf_band: Band,
    window: float,
    heart: Heart,
    fs: float,
) -> _Learned:
    values = {
        "find_ectopic": find_ectopic,
        "ectopic": ectopic,
        "detrend": detrend,
        "trend_cutoff": trend_cutoff,
        "spectrum": spectrum,
        "bands": bands,
        "lf_band": lf_band,
        "hf_band": hf_band,
        "window": window,
    }
    settings = settings_of_step(values, has_given_beats=beats is not None)
    marks = detect(pieces, heart, fs) if beats is None else beats
    series, has_samples = range_series(pieces, marks, rhythm, heart, fs)
    analysis = HrvAnalysis(series, settings)
    measures = analysis.measures()
    metrics = analysis.counts() | measures.values
    notes = cautions(analysis, measures)
    if beats is None:
        notes.insert(0, "HRV is of detected beats, which have no labels and have not been reviewed.")
    elif not has_samples:
        notes.insert(0, "The range has no samples, so HRV takes its beats on trust.")
    if warning := suspect_warning(analysis, measures, "find ectopic beats by timing (find_ectopic=timing)"):
        notes.insert(0, warning)
    tables = {
        "measures": measure_table(metrics, measures.lacks),
        "windows": analysis.window_table(),
        "left_out": analysis.left_out_table(),
    }
    notes += lack_note(measures)
    return _Learned(analysis, metrics, analysis.interval_table(), tables, _charts(measures), notes)


def _charts(measures: Measures) -> dict[str, Chart]:
    if measures.spectrum is None:
        return {}
    curves = {"_NN": Curve(measures.spectrum.hertz, measures.spectrum.density)}
    return {"NN spectrum": Chart(curves, x_label="Frequency (Hz)", y_label="Power density (ms²/Hz)")}


def _band_range(label: str) -> Range:
    return Range(
        LOWEST_EDGE_HZ,
        HIGHEST_EDGE_HZ,
        unit="Hz",
        log=True,
        handle=False,
        label=f"{label} band",
        help=f"The edges of {label}. A lower edge needs a longer range.",
        when={"bands": "custom"},
    )


_LF_RANGE = _band_range("LF")
_HF_RANGE = _band_range("HF")


@algorithm(
    "Heart-rate variability",
    group="Detect",
    context=CONTEXT_SECONDS,
    first_pass=_first_pass,
    needs_samples=False,
    only_measures=True,
)
def hrv(
    leads: Leads,
    *,
    beats: Annotated[
        Annotations | None,
        Option(none_means="detected", help="The beats, with their labels. With none, they are detected."),
    ] = None,
    find_ectopic: Annotated[
        EctopicRule,
        Option(
            label="Find ectopic beats by",
            help="Timing also finds missed and extra beats, and labels still count. Auto takes the labels of given "
            "beats, and the timing of detected ones.",
        ),
    ] = "auto",
    ectopic: Annotated[
        Treatment,
        Option(
            label="Ectopic and missed beats",
            help="Correcting replaces up to four intervals in a row by a line between their NN neighbours.",
        ),
    ] = _DEFAULTS.ectopic,
    detrend: Annotated[
        Detrending,
        Option(help="Takes a trend off the NN intervals before every measure but their mean."),
    ] = _DEFAULTS.detrend,
    trend_cutoff: Annotated[
        float,
        Range(
            *TREND_CUTOFF_RANGE_HZ,
            unit="Hz",
            log=True,
            handle=False,
            help="Where half the power is taken off. Keep it well below the LF band.",
            when={"detrend": "smoothness_priors"},
        ),
    ] = _DEFAULTS.trend_cutoff_hz,
    spectrum: Annotated[
        SpectrumMethod,
        Option(help="Welch's method resamples the intervals by a cubic spline. Lomb–Scargle takes them as they come."),
    ] = _DEFAULTS.spectrum,
    bands: Annotated[
        BandChoice,
        Option(help="Whose LF and HF bands. Auto goes by the heart, and takes a dog or a newborn for an adult."),
    ] = _DEFAULTS.bands,
    lf_band: Annotated[tuple[float, float], _LF_RANGE] = _DEFAULTS.custom_bands.lf_hz,
    hf_band: Annotated[tuple[float, float], _HF_RANGE] = _DEFAULTS.custom_bands.hf_hz,
    window: Annotated[
        float,
        Range(*WINDOW_RANGE_SECONDS, unit="s", log=True, help="The length of each row of the table of windows."),
    ] = _DEFAULTS.window_seconds,
    rhythm: Annotated[
        Annotations | None,
        Option(
            label="Rhythm marks",
            advanced=True,
            none_means="the record's",
            help="Where atrial fibrillation is marked, if not among the beats. With none, the record's are used.",
        ),
    ] = None,
    heart: Annotated[Heart, Option(advanced=True, help="Sets the time scale. Auto goes by the heart rate.")] = "auto",
    focus: slice = slice(None),
    learned: _Learned,
) -> Result:
    """Measure heart-rate variability over the range and in successive windows, and pass the leads on unchanged.

    NN intervals join two beats labelled N, L, R or B, and span no gap, flutter or unreadable stretch. A measure for
    which the range is too short has no value, and the table of measures says what it needs. In atrial fibrillation
    the numbers describe the ventricles' response, and not the sinus node.

    Sources: the Task Force of the ESC and NASPE (1996) for the time and frequency measures, Peng et al. (1995) for
    DFA, Richman and Moorman (2000) for sample entropy, and Lipponen and Tarvainen (2019) for the rule of timing.

    Departures: pNN50 is a share of the successive differences, not of the intervals. The spectrum of a long range is
    the mean of those of its 5-minute segments. The thresholds of timing stay between 5 and 20 % of the usual interval.
    """
    span = focus_span(leads, focus)
    rows = slice(*learned.intervals["time"].searchsorted(span))
    # Counts add up over the pieces. The other metrics are the whole range's in every piece.
    own_counts = learned.analysis.counts(*span)
    metrics = learned.metrics | {name: own_counts[name] for name in _COUNTED_IN_EACH_PIECE}
    tables = learned.tables | {"intervals": {name: column[rows] for name, column in learned.intervals.items()}}
    return Result(leads, metrics=metrics, units=UNITS, tables=tables, charts=learned.charts, notes=learned.notes)
