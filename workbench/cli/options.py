"""Arguments that several commands take."""

import argparse

from workbench.formats.opening import open_record
from workbench.formats.record import Record


def declare_record(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("record", metavar="RECORD", help="any file of the record, or its name with no extension")
    parser.add_argument("--fs", type=float, metavar="HZ", help="the sampling rate, for a file that states none")


def chosen_record(options: argparse.Namespace) -> Record:
    return open_record(options.record, fs=options.fs)
