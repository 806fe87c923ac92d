"""A report on one record, as PDF or HTML."""

from pathlib import Path

from workbench.engine.discovery import find_algorithm
from workbench.engine.guards import check_not_source
from workbench.engine.pipeline import Finder
from workbench.formats.record import Record
from workbench.model.progress import Progress, no_progress, share
from workbench.report.contents import compose
from workbench.report.excerpts import check_strips, take_excerpts
from workbench.report.saving import check_report_name, save
from workbench.report.subject import Subject
from workbench.report.survey import take_survey


def check_report_target(path: Path, record: Record) -> None:
    """Cheap, so that a bad name is refused before a long run."""
    check_report_name(path)
    check_not_source(path, record)


def write_report(path: Path, subject: Subject, find: Finder = find_algorithm, progress: Progress = no_progress) -> None:
    check_report_target(path, subject.record)
    check_strips(subject)
    survey = take_survey(subject, find, share(progress, 0, 0.8))
    excerpts = take_excerpts(subject, survey, find, share(progress, 0.8, 0.9))
    save(path, compose(subject, survey, excerpts), share(progress, 0.9, 1))
