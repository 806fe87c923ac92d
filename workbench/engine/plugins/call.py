"""One call of one plugin, with the host's side of the contract: gaps, placement, and checks on the answer."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from workbench.dsp.gaps import bridge_gaps
from workbench.engine.plugins.declaration import INPUT_PARAMETER, Algorithm
from workbench.engine.plugins.faults import plugin_error, wrong_answer
from workbench.model.annotations import at_sampling_rate, field_values
from workbench.model.errors import PluginError, WorkbenchError
from workbench.model.leads import Leads
from workbench.model.progress import Cancelled, Progress
from workbench.model.result import Result, revise_result
from workbench.model.signal import Signal

Piece = tuple[Signal | Leads, slice]
"""What a plugin is given for one piece of a range, and the focus in it."""


class NoSamples(WorkbenchError):
    """The range lies wholly in a gap."""


@dataclass(frozen=True)
class _Refusal:
    """Stands for what was learned, where a first pass refused its input."""

    reason: str


@contextmanager
def errors_name_plugin(algorithm: Algorithm) -> Iterator[None]:
    """Whatever goes wrong inside comes out as a WorkbenchError that names the plugin."""
    try:
        yield
    except (PluginError, NoSamples, Cancelled, KeyboardInterrupt):
        raise
    except WorkbenchError as error:
        if hasattr(error, "step_position"):  # it is an earlier step's, which ran inside this plugin's first pass
            raise
        raise WorkbenchError(f"{algorithm.id}: {' '.join(str(error).split())}") from error
    except BaseException as error:
        raise plugin_error(algorithm.id, "failed", error) from error


def call_plugin(
    algorithm: Algorithm, leads: Leads, values: Mapping[str, Any], focus: slice, progress: Progress
) -> Result:
    """Run ``algorithm`` on leads that share one grid. ``focus`` is the part of their samples that was asked for.

    ``values`` are checked already. Unless they hold ``learned``, the range is this one piece, and any first pass is
    made on it.
    """
    with errors_name_plugin(algorithm):
        gaps = {signal.name: np.isnan(signal.samples) for signal in leads}
        if not len(leads[0].samples[focus]):
            raise WorkbenchError("there are no samples to work on")
        if algorithm.needs_samples and all(in_gap[focus].all() for in_gap in gaps.values()):
            raise NoSamples(f"{algorithm.id}: the range lies wholly in a gap, so there are no samples to work on")
        if any(np.isinf(signal.samples).any() for signal in leads):
            raise WorkbenchError("the signal holds infinite values; mark missing samples as NaN")

        if isinstance(learned := values.get("learned"), _Refusal):
            raise WorkbenchError(learned.reason)

        needs_bridging = not algorithm.handles_gaps and any(in_gap.any() for in_gap in gaps.values())
        given = plugin_input(algorithm, leads, needs_bridging)
        from_host = {"progress": progress, "focus": focus}
        arguments = {name: from_host[name] for name in algorithm.host_arguments if name in from_host} | dict(values)
        if algorithm.only_measures:
            arguments.pop(INPUT_PARAMETER.name, None)
        if algorithm.first_pass and "learned" not in arguments:
            arguments["learned"] = _run_first_pass(algorithm, [(given, focus)], values, leads.fs)
        result = _check_answer(algorithm, algorithm.function(given, **arguments), leads)
        return _restore_gaps(result, gaps, leads[0]) if needs_bridging else result


def call_first_pass(algorithm: Algorithm, pieces: Collection[Piece], values: Mapping[str, Any], fs: float) -> Any:
    """What the plugin learns from the pieces of a long range.

    A refusal is raised again when the pieces are run, where a lead that is flat or all gap can be passed over.
    """
    with errors_name_plugin(algorithm):
        try:
            return _run_first_pass(algorithm, pieces, values, fs)
        except WorkbenchError as error:
            if isinstance(error, PluginError) or hasattr(error, "step_position"):
                raise
            return _Refusal(str(error))


def _run_first_pass(algorithm: Algorithm, pieces: Collection[Piece], values: Mapping[str, Any], fs: float) -> Any:
    assert algorithm.first_pass
    known = {"fs": fs, **values}
    return algorithm.first_pass(pieces, **{name: known[name] for name in algorithm.first_pass_arguments})


def plugin_input(algorithm: Algorithm, leads: Leads, may_have_gaps: bool = True) -> Signal | Leads:
    """The leads in the form that the plugin declared."""
    if may_have_gaps and not algorithm.handles_gaps:
        leads = leads.with_samples(bridge_gaps(signal.samples) for signal in leads)
    return leads if algorithm.takes_leads else leads[0]


def _check_answer(algorithm: Algorithm, answer: object, leads: Leads) -> Result:
    """The answer as a Result that lies where ``leads`` do."""
    if isinstance(answer, Signal | Leads):
        answer = Result(answer)
    if not isinstance(answer, Result):
        wanted = "Leads" if algorithm.takes_leads else "a Signal"
        raise wrong_answer(algorithm.function, f"{type(answer).__name__} instead of {wanted} or a Result")
    signal = leads[0]

    def check_signal(name: str, returned: Signal) -> Signal:
        # Resampling may round the length, at either end.
        slack_seconds = 0.0 if returned.fs == signal.fs else 2 / min(returned.fs, signal.fs)
        if not len(returned) or abs(returned.duration - signal.duration) > slack_seconds:
            sizes = f"{len(returned)} samples at {returned.fs:g} Hz for an input of {len(signal)} at {signal.fs:g} Hz"
            raise wrong_answer(algorithm.function, f"{name} of the wrong length: {sizes}")
        if np.isinf(returned.samples).any():
            raise wrong_answer(algorithm.function, f"{name} with infinite values")
        # At another rate the first sample may come a little later, and moving it would delay or advance every wave.
        is_on_own_grid = returned.fs != signal.fs and 0 < returned.start - signal.start < 1 / returned.fs
        return returned if is_on_own_grid or returned.start == signal.start else replace(returned, start=signal.start)

    outputs = Leads(check_signal("an output", output) for output in _check_names(algorithm, answer.outputs, leads))
    if algorithm.needs_samples and all(np.isnan(output.samples).all() for output in outputs):
        raise wrong_answer(algorithm.function, "an output that is all NaN")
    events = at_sampling_rate(answer.events, signal.fs)
    input_samples = range(signal.first_sample, signal.first_sample + len(signal))
    if events and not (events[0].sample in input_samples and events[-1].sample in input_samples):
        raise wrong_answer(algorithm.function, "events outside its input; make them with signal.events_at(indices)")
    traces = {name: check_signal(f"a trace {name!r}", trace) for name, trace in answer.traces.items()}
    return revise_result(answer, outputs, traces, events)


def _check_names(algorithm: Algorithm, outputs: Leads, inputs: Leads) -> Leads:
    """An output is compared with the input of its name, and one with a new name is a new lead."""
    if not algorithm.takes_leads:
        if len(outputs) > 1:
            raise wrong_answer(algorithm.function, "several leads, though its first argument is not typed Leads")
        return outputs
    if len(outputs) == len(inputs):
        outputs = Leads(
            output if output.name else replace(output, name=name)
            for output, name in zip(outputs, inputs.names, strict=True)
        )
    if len(set(outputs.names)) < len(outputs) or (len(inputs) > 1 and "" in outputs.names):
        raise wrong_answer(algorithm.function, f"leads that need a name each, but are named {list(outputs.names)}")
    return outputs


def _restore_gaps(result: Result, gaps: Mapping[str, NDArray[np.bool_]], grid: Signal) -> Result:
    """``result`` with NaN, and no events, where its input has a gap. A new lead has the gaps of every input."""
    in_any_gap = np.logical_or.reduce(list(gaps.values()))
    in_every_gap = np.logical_and.reduce(list(gaps.values()))

    def with_gaps(returned: Signal) -> Signal:
        first = (returned.start - grid.start) * grid.fs
        nearest = np.rint(first + np.arange(len(returned)) * (grid.fs / returned.fs)).astype(np.int64)
        in_gap = gaps.get(returned.name, in_any_gap).take(nearest, mode="clip")
        return returned.with_samples(np.where(in_gap, np.nan, returned.samples))

    indices = result.events.samples - grid.first_sample
    event_in_gap = in_every_gap[indices]
    if len(gaps) > 1:
        channels = field_values(result.events, "channel")
        for place, name in enumerate(result.outputs.names):
            event_in_gap |= (channels == place) & gaps.get(name, in_any_gap)[indices]
    return revise_result(
        result,
        outputs=Leads(map(with_gaps, result.outputs)),
        traces={name: with_gaps(trace) for name, trace in result.traces.items()},
        events=result.events[~event_in_gap],
    )
