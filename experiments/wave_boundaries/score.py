"""Score the boundaries that ``delineate`` finds, from its own detection of the beats.

    python -m workbench_experiments.wave_boundaries.score DATA [--each] [--stress] [--rhythms] [--neurokit]

Each cell is F1 in per cent, then the error's mean and SD in ms. DATA has the folders ludb, qtdb, mitdb and nstdb.
"""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

import workbench
from workbench import Leads
from workbench.dsp import Floats, beat_indices, resample

from ..databases import data_parser
from .matching import BOUNDARIES, Score
from .noise import RealNoise
from .records import RHYTHM_TEST, SETS, Marked, read_marked
from .rhythms import labelled_beats

Method = Callable[[Leads], Iterator[Mapping[str, Floats]]]
"""Gives each lead's boundaries in seconds."""

_SEED = 0
_RATES_HZ = (128, 250, 1000)
_MAINS_HZ = 50.0
_RHYTHM_SECONDS = 600.0
_NOISES = (("white", 20), ("white", 10), ("ma", 10), ("em", 10), ("bw", 0), ("mains", 0))  # SNR in dB


def together(leads: Leads) -> Iterator[Mapping[str, Floats]]:
    table = workbench.run("delineate", leads).tables["waves"]
    for lead in leads.names:
        yield {name: table[name][table["lead"] == lead] for name in BOUNDARIES}


def each_alone(leads: Leads) -> Iterator[Mapping[str, Floats]]:
    for lead in leads:
        yield from together(Leads([lead]))


def neurokit_dwt(leads: Leads) -> Iterator[Mapping[str, Floats]]:
    """With NeuroKit2's own cleaning, and the beats that ours has. A lead that it fails on has no waves."""
    import neurokit2

    beats = beat_indices(leads)
    fs = round(leads.fs)
    keys = [f"ECG_{wave}_{end}" for wave in "PRT" for end in ("Onsets", "Offsets")]
    for lead in leads:
        with warnings.catch_warnings(action="ignore"):
            try:
                _, found = neurokit2.ecg_delineate(neurokit2.ecg_clean(lead.samples, fs), beats, fs, method="dwt")
            except (ValueError, IndexError):
                found = dict.fromkeys(keys, ())
        yield {name: lead.start + np.array(found[key], float) / fs for name, key in zip(BOUNDARIES, keys, strict=True)}


def print_score(
    title: str, records: Sequence[Marked], method: Method, change: Callable[[Leads], Leads] = lambda leads: leads
) -> None:
    score = Score()
    for marked in records:
        for found, waves in zip(method(change(marked.leads)), marked.waves, strict=True):
            score.add(found, waves, is_complete=marked.is_ludb)
    print(f"{title:34} {score}", flush=True)


def at_rate(leads: Leads, fs: float) -> Leads:
    return Leads(resample(lead, fs) for lead in leads)


def with_noise(leads: Leads, kind: str, snr_db: float, real: RealNoise, random: np.random.Generator) -> Leads:
    """Each lead gets noise of its own, against its variance."""
    noisy = []
    for lead in leads:
        if kind == "white":
            noise = random.normal(size=len(lead))
        elif kind == "mains":
            noise = np.sqrt(2) * np.sin(2 * np.pi * (_MAINS_HZ * lead.times + random.random()))
        else:
            noise = real.draw(kind, len(lead), random)
        noisy.append(lead.samples + 10 ** (-snr_db / 20) * lead.samples.std() * noise)
    return leads.with_samples(noisy)


def print_stress(data: Path, ludb: Sequence[Marked]) -> None:
    real = RealNoise(data, 1, ludb[0].leads.fs)
    for fs in _RATES_HZ:
        print_score(f"ludb, {fs} Hz", ludb, together, partial(at_rate, fs=fs))
    for kind, snr_db in _NOISES:
        change = partial(with_noise, kind=kind, snr_db=snr_db, real=real, random=np.random.default_rng(_SEED))
        print_score(f"ludb, {kind} at {snr_db} dB", ludb, together, change)


def print_rhythms(data: Path) -> None:
    """The share of each kind of beat that gets each wave, in the first of two leads."""
    rows: dict[str, list[Floats]] = {}
    for name in RHYTHM_TEST:
        record = workbench.open_record(data / name)
        beats, kinds = labelled_beats(record)
        leads = record.leads(stop=_RHYTHM_SECONDS)
        table = workbench.run("delineate", leads, beats=beats).tables["waves"]
        onsets = np.transpose([table[f"{wave}_onset"] for wave in ("p", "qrs", "t")])[table["lead"] == leads.names[0]]
        for kind, is_of_kind in kinds.items():
            rows.setdefault(kind, []).append(onsets[is_of_kind[: len(onsets)]])
    for kind, parts in rows.items():
        has_wave = ~np.isnan(np.concatenate(parts))
        p_share, qrs_share, t_share = has_wave.mean(axis=0)
        print(f"mitdb, {len(has_wave)} {kind} beats: P {p_share:.1%}, QRS {qrs_share:.1%}, T {t_share:.1%}")


def main() -> None:
    parser = data_parser("Score the wave boundaries.", "ludb", "qtdb")
    parser.add_argument("--set", choices=SETS, default="test", help="the records to score")
    parser.add_argument("--each", action="store_true", help="also score each record on its own")
    parser.add_argument("--stress", action="store_true", help="also at other rates, and with added noise")
    parser.add_argument("--rhythms", action="store_true", help="also count the waves in mitdb's rhythms")
    parser.add_argument("--neurokit", action="store_true", help="also score NeuroKit2, from the extra 'peers'")
    options = parser.parse_args()
    records = [read_marked(options.data, name) for name in SETS[options.set]]
    databases = {name: [each for each in records if each.name.startswith(name)] for name in ("ludb", "qtdb")}
    methods: dict[str, Method] = {"together": together, "alone": each_alone}
    if options.neurokit:
        methods["NeuroKit2's dwt"] = neurokit_dwt
    print(" " * 34, " | ".join(f"{name:17}" for name in BOUNDARIES))
    for database, chosen in databases.items():
        for title, method in methods.items():
            print_score(f"{database}, {title}", chosen, method)
    if options.each:
        for marked in records:
            print_score(marked.name, [marked], together)
    if options.stress:
        print_stress(options.data, databases["ludb"])
    if options.rhythms:
        print_rhythms(options.data)


if __name__ == "__main__":
    main()
