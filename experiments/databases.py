"""The folder of databases that a scoring script is given, and the records in it."""

import argparse
from pathlib import Path

from workbench import Record, open_record


def data_parser(description: str, *databases: str) -> argparse.ArgumentParser:
    """Make a parser whose argument ``data`` must be a folder that holds these databases."""

    def checked_folder(text: str) -> Path:
        if missing := [name for name in databases if not any(Path(text, name).glob("*.hea"))]:
            raise argparse.ArgumentTypeError(f"{text} has no records in a folder named {' or '.join(missing)}")
        return Path(text)

    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=checked_folder, help=f"the folder that holds {', '.join(databases)}")
    return parser


def open_database(data: Path, name: str) -> list[Record]:
    """Open every record, in order of name."""
    return [open_record(header) for header in sorted((data / name).glob("*.hea"))]
