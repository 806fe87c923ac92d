"""Run steps on a record, print the metrics, and export the result."""

import argparse
from pathlib import Path
from typing import Any

from workbench.cli.options import chosen_record, chosen_run, declare_record, declare_steps
from workbench.cli.output import aligned, as_json
from workbench.engine.discovery import discover, find_algorithm
from workbench.engine.export import check_last_step, check_table_target, check_target, export, export_table
from workbench.engine.pipeline import Outcome
from workbench.engine.sweeps import knob, tune
from workbench.formats.record import Record
from workbench.model.errors import WorkbenchError
from workbench.model.progress import no_progress
from workbench.model.steps import Pipeline, parse_step


def declare(parser: argparse.ArgumentParser) -> None:
    declare_record(parser)
    declare_steps(parser, required=True)
    parser.add_argument("--all-leads", action="store_true", help="run the steps on every lead, and export them all")
    parser.add_argument(
        "--tune", type=_tuning, metavar="NAME:METRIC=TARGET", help="first solve this parameter of the last step"
    )
    parser.add_argument("--out", type=Path, metavar="FILE", help="NAME.csv, NAME.hea for WFDB, or NAME.ecgz")
    parser.add_argument("--table", metavar="NAME", help="write this table of the result to --out, not the signals")


def _tuning(text: str) -> tuple[str, str, float]:
    name, _, wanted = text.partition(":")
    metric, _, target = wanted.partition("=")
    try:
        return name, metric, float(target)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME:METRIC=TARGET") from None


def execute(options: argparse.Namespace) -> str:
    steps, record = tuple(map(parse_step, options.step)), chosen_record(options)
    if options.table and (options.all_leads or not options.out):
        raise WorkbenchError("--table takes one lead, and needs --out NAME.csv to write it to")
    if options.out:
        (check_table_target if options.table else check_target)(options.out, record)
        check_last_step(options.out, find_algorithm(steps[-1].plugin))
    chosen, lines = record.channel_index(options.channel), []
    if options.tune:
        steps, said = _tuned(options, record, chosen, steps)
        lines.append(said)
    channels = list(range(len(record.channels))) if options.all_leads else [chosen]
    outcomes = [chosen_run(options, record, channel)(steps, no_progress) for channel in channels]
    if options.table:
        export_table(options.out, record, outcomes[0], options.table)
    elif options.out:
        export(options.out, record, outcomes)

    if options.json:
        described = [_described(outcome) for outcome in outcomes]
        every_lead = {"leads": described} if options.all_leads else {}
        return as_json({"record": record.name, **described[channels.index(chosen)], **every_lead})
    for outcome in outcomes:
        lines.append(f"{record.name}, {outcome.source.name}, {outcome.source.start:g} to {outcome.source.stop:g} s")
        lines += aligned([(name, f"{value:.6g}") for name, value in outcome.result.metrics.items()], "  ")
    return "\n".join([*lines, *([f"Wrote {options.out}"] if options.out else [])])


def _tuned(options: argparse.Namespace, record: Record, channel: int, steps: Pipeline) -> tuple[Pipeline, str]:
    name, metric, target = options.tune
    its_knob = knob(steps, len(steps) - 1, name, discover())
    found = tune(chosen_run(options, record, channel), its_knob, record.channels[channel].fs, metric, target)
    said = f"{name}={found.value:g} gives {metric} {found.reached:.6g}"
    if not found.crossed:
        raise WorkbenchError(f"no value of {name} gives {metric} {target:g}; the nearest, {said}")
    return its_knob.at(found.value), said


def _described(outcome: Outcome) -> dict[str, Any]:
    source = outcome.source
    return {
        "channel": source.name,
        "fs": source.fs,
        "start": source.start,
        "stop": source.stop,
        "steps": [{"id": stage.algorithm.id, "parameters": dict(stage.values)} for stage in outcome.stages],
        "metrics": outcome.result.metrics,
        "events": len(outcome.result.events),
    }
