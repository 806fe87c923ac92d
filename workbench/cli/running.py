"""Run steps on one lead of a record, print the metrics, and export the result."""

import argparse
from pathlib import Path

from workbench.cli.options import chosen_record, declare_record
from workbench.cli.output import aligned, as_json
from workbench.engine.export import check_target, export, export_table
from workbench.engine.pipeline import run_record
from workbench.model.clock import parse_time
from workbench.model.errors import WorkbenchError
from workbench.model.steps import parse_step


def declare(parser: argparse.ArgumentParser) -> None:
    declare_record(parser)
    parser.add_argument(
        "--step",
        action="append",
        required=True,
        metavar="ID[:NAME=VALUE,...]",
        help="an algorithm with its parameters, as 'list' shows them; repeat it for more steps",
    )
    parser.add_argument("--channel", default=0, metavar="C", help="the lead, by name or index (default: the first)")
    parser.add_argument("--reference", metavar="C", help="the lead that the metrics compare with (default: the same)")
    parser.add_argument("--start", type=_time, metavar="S", help="seconds or m:ss (default: the beginning)")
    parser.add_argument("--stop", type=_time, metavar="S", help="seconds or m:ss (default: the end)")
    parser.add_argument("--out", type=Path, metavar="FILE", help="NAME.csv, or NAME.hea for a WFDB record")
    parser.add_argument("--table", metavar="NAME", help="write this table of the result to --out, not the signals")


def _time(text: str) -> float:
    try:
        return parse_time(text)
    except WorkbenchError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def execute(options: argparse.Namespace) -> str:
    pipeline = tuple(map(parse_step, options.step))
    if options.table and not options.out:
        raise WorkbenchError("--table needs --out NAME.csv to write it to")
    record = chosen_record(options)
    if options.out:
        check_target(options.out, record)
    outcome = run_record(record, options.channel, pipeline, options.start, options.stop, reference=options.reference)
    if options.table:
        export_table(options.out, record, outcome, options.table)
    elif options.out:
        export(options.out, record, outcome)

    source, result = outcome.source, outcome.result
    if options.json:
        return as_json(
            {
                "record": record.name,
                "channel": source.name,
                "fs": source.fs,
                "start": source.start,
                "stop": source.stop,
                "steps": [{"id": stage.algorithm.id, "parameters": dict(stage.values)} for stage in outcome.stages],
                "metrics": result.metrics,
                "events": len(result.events),
            }
        )
    lines = [f"{record.name}, {source.name}, {source.start:g} to {source.stop:g} s"]
    lines += aligned([(name, f"{value:.6g}") for name, value in result.metrics.items()], "  ")
    return "\n".join([*lines, *([f"Wrote {options.out}"] if options.out else [])])
