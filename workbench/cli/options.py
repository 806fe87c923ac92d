"""Arguments that several commands take."""

import argparse
from functools import partial

from workbench.engine.discovery import find_algorithm
from workbench.engine.opening import open_record
from workbench.engine.pipeline import Finder, StageCache, run_record
from workbench.engine.sweeps import Run
from workbench.formats.record import Record
from workbench.model.clock import parse_time
from workbench.model.errors import WorkbenchError


def declare_record(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("record", metavar="RECORD", help="any file of the record, or its name with no extension")
    parser.add_argument("--fs", type=float, metavar="HZ", help="the sampling rate, for a file that states none")


def declare_steps(parser: argparse.ArgumentParser, required: bool) -> None:
    """The steps, and the lead and range that they run on."""
    parser.add_argument(
        "--step",
        action="append",
        default=[],
        required=required,
        metavar="ID[:NAME=VALUE,...]",
        help="an algorithm with its parameters, as 'list' shows them; repeat it for more steps",
    )
    parser.add_argument("--channel", default=0, metavar="C", help="the lead, by name or index (default: the first)")
    parser.add_argument("--reference", metavar="C", help="the lead that the metrics compare with (default: the same)")
    parser.add_argument("--start", type=_time, metavar="S", help="seconds or m:ss (default: the beginning)")
    parser.add_argument("--stop", type=_time, metavar="S", help="seconds or m:ss (default: the end)")


def _time(text: str) -> float:
    try:
        return parse_time(text)
    except WorkbenchError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def chosen_record(options: argparse.Namespace) -> Record:
    return open_record(options.record, fs=options.fs)


def chosen_run(options: argparse.Namespace, record: Record, channel: int | str, find: Finder = find_algorithm) -> Run:
    run = partial(run_record, record, channel, reference=options.reference, find=find, cache=StageCache(4))
    return lambda steps, progress: run(steps, options.start, options.stop, progress=progress)
