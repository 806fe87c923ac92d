"""Run steps over many values of a parameter, and give the metrics as a table, CSV or a figure."""

import argparse
import math
from dataclasses import replace
from pathlib import Path

from workbench.cli.options import add_layer_argument, add_record_arguments, add_step_arguments, open_chosen_analysis
from workbench.cli.output import align_columns, as_json, print_notes, progress_line
from workbench.dsp.metrics import FIDELITY_METRICS, UNCHANGED_TEXT, passes_signal_on
from workbench.engine.pipeline import plan_stages
from workbench.engine.plugins.registry import Registry, discover
from workbench.engine.sweeps import (
    VALUE,
    Sweep,
    SweepPoint,
    metric_names,
    rate_distortion_sweeps,
    run_sweeps,
    runner_for,
    swept_parameter,
    write_points,
)
from workbench.formats.common.source_files import check_table_target
from workbench.model.errors import WorkbenchError, unknown_name_error
from workbench.model.steps import Pipeline, parse_step
from workbench.report.sweep_files import check_figure_name, write_figure

_SPAN_SEPARATOR = ".."
_RATE_METRIC = "values_per_second"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_record_arguments(parser)
    add_step_arguments(parser)
    add_layer_argument(parser)
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="ID:NAME=LOW..HIGH[,...]",
        help="a last step with one parameter as a span; repeat it for more curves. A --step may hold the span instead",
    )
    parser.add_argument("--rate-distortion", action="store_true", help="add a curve for every compressor")
    parser.add_argument("--points", type=int, default=8, metavar="N", help="on each curve (default: 8)")
    parser.add_argument("--x", metavar="METRIC", help="or 'value' or 'run_seconds' (default: the value, or the rate)")
    parser.add_argument("--y", default="srr_db", metavar="METRIC", help="(default: srr_db)")
    parser.add_argument("--out", type=Path, metavar="FILE", help="NAME.csv, with every metric")
    parser.add_argument("--figure", type=Path, metavar="FILE", help="NAME.png, NAME.svg or NAME.pdf")


def execute(options: argparse.Namespace) -> str:
    registry = discover()
    analysis = replace(open_chosen_analysis(options), find=registry.find)
    record = analysis.record
    print_notes(record.notes)
    leads = [record.channels[index] for index in analysis.indices]
    lowest_fs = min(lead.fs for lead in leads)
    sweeps = _chosen_sweeps(options, analysis.steps, registry, lowest_fs)

    # Bad settings and file names are refused before any time is spent on the runs.
    for sweep in sweeps:
        plan_stages(sweep.swept.at(min(sweep.values)), lowest_fs, registry.find)
    if options.out:
        check_table_target(options.out, record)
    if options.figure:
        check_figure_name(options.figure)

    with progress_line() as progress:
        points = list(run_sweeps(runner_for(analysis), sweeps, progress))
    if all(point.error for point in points):
        raise WorkbenchError(points[0].error)
    # The table is written first, so that a mistyped metric does not lose the runs.
    if options.out:
        write_points(options.out, points)

    x, y = _chosen_axes(options, points)
    if options.figure:
        title = ", ".join([record.name, *(lead.name for lead in leads)])
        write_figure(options.figure, points, x, y, log_x=options.rate_distortion, title=title, unit=leads[0].unit)
    if options.json:
        rows = [{"curve": point.sweep.label, **point.numbers, "error": point.error} for point in points]
        return as_json({"points": rows})
    return _points_to_text(points, x, y)


def _chosen_sweeps(options: argparse.Namespace, steps: Pipeline, registry: Registry, fs: float) -> list[Sweep]:
    """Return the curves of --vary and --rate-distortion. With neither, one of the steps must hold the span."""
    if not (options.vary or options.rate_distortion):
        label = " ".join(map(str, options.step))
        return [_sweep_over_span(steps, label, registry, options.points)]
    sweeps = []
    for text in dict.fromkeys(options.vary):
        sweeps.append(_sweep_over_span((*steps, parse_step(text)), text, registry, options.points))
    if options.rate_distortion:
        sweeps += rate_distortion_sweeps(steps, registry, fs, options.points)
    return sweeps


def _sweep_over_span(steps: Pipeline, label: str, registry: Registry, point_count: int) -> Sweep:
    """Return the curve over the one parameter of these steps that is given as LOW..HIGH."""
    spans = []
    for position, step in enumerate(steps):
        for name, value in step.parameters.items():
            if _SPAN_SEPARATOR in str(value):
                spans.append((position, name, value))
    if len(spans) != 1:
        raise WorkbenchError(f"a curve needs exactly one parameter given as LOW..HIGH, but {label!r} has {len(spans)}")
    position, name, span = spans[0]
    swept = swept_parameter(steps, position, name, registry)
    low, high = (swept.parameter.accept(end) for end in span.split(_SPAN_SEPARATOR, 1))
    return Sweep(label, swept, swept.spread(low, high, point_count))


def _chosen_axes(options: argparse.Namespace, points: list[SweepPoint]) -> tuple[str, str]:
    """Return the names of the metrics on the x and y axes."""
    x = options.x or (_RATE_METRIC if options.rate_distortion else VALUE)
    y = options.y
    available = metric_names(points)
    for name in (x, y):
        if name not in available:
            raise unknown_name_error("metric", name, available)
    return x, y


def _points_to_text(points: list[SweepPoint], x: str, y: str) -> str:
    columns = list(dict.fromkeys([VALUE, x, y]))
    remarks = []
    if y in FIDELITY_METRICS and passes_signal_on([point.numbers for point in points]):
        columns = [name for name in columns if name not in FIDELITY_METRICS]
        others = [name for name in metric_names(points) if name not in (VALUE, *FIDELITY_METRICS)]
        remarks.append(f"{UNCHANGED_TEXT} Give --y one of: {', '.join(others)}")
    rows = [["curve", *columns, ""]]
    for point in points:
        numbers = [f"{point.numbers.get(name, math.nan):.5g}" for name in columns]
        rows.append([point.sweep.label, *numbers, point.error])
    return "\n".join([*align_columns(rows), *remarks])
