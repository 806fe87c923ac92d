"""Bourne's 2010 article on a heartbeat as a Fourier series."""

from pathlib import Path

from workbench import open_record, run

from .findings import GREY, Finding, Row, mitdb, panels

_SHOWN = (5, 100)


def partial_sums(data: Path) -> Finding:
    beats = {
        "the article's beat": (open_record("synthetic:polynomial").signal(0, 0, 1), "range"),
        "record 100, average beat": (mitdb(data, "100").signal(0, 0, 60), "average"),
    }
    figure, axes = panels(1, 2)
    rows: list[Row] = [{"harmonics": count} for count in (5, 10, 20, 50, 100)]
    for plot, (name, (signal, period)) in zip(axes, beats.items(), strict=True):
        for row in rows:
            result = run("beat_series", signal, harmonics=row["harmonics"], period=period)
            partial_sum, beat = result.charts["series"].curves.values()
            row[f"PRDN, {name} (%)"] = float(100 * result.metrics["beat_error"] / beat.y.std())
            if row["harmonics"] in _SHOWN:
                plot.plot(partial_sum.x, partial_sum.y, linewidth=1, label=f"{row['harmonics']} harmonics")
        plot.plot(beat.x, beat.y, color=GREY, linewidth=3, zorder=1, label="beat")
        plot.set(xlabel="Time (ms)", ylabel="mV", title=name.capitalize())
        plot.legend(frameon=False)
    return Finding("A heartbeat as a Fourier series", "The error of the partial sum against the beat.", rows, figure)
