"""Running steps one after another, on one lead or several.

stages     the enabled steps, checked and ready, and the cache of their results
calls      one stage on every lead: a call for each lead, or one for all that share a rate
chain      the stages in turn, each with its context
range_run  the same on a record: reading its pieces, and the first passes
running    every stage over one stretch; the window, the command and ``workbench.run`` all come through here
outcome    what such a run gave, for all leads and for each
combining  how the results of several leads, and of several stages, become one
pooling    how those of the pieces of a long range do, with beat_numbers to make their numbers run on
"""

from workbench.engine.pipeline.outcome import Outcome
from workbench.engine.pipeline.range_run import RangeRun
from workbench.engine.pipeline.running import run, run_record
from workbench.engine.pipeline.stages import AlgorithmFinder, Stage, StageCache, failed_position, plan_stages

__all__ = [
    "AlgorithmFinder",
    "Outcome",
    "RangeRun",
    "Stage",
    "StageCache",
    "failed_position",
    "plan_stages",
    "run",
    "run_record",
]
