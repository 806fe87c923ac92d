"""Tasks on this machine's cores. Each has a process, so that one that crashes takes only its own record with it.

The processes are started afresh. A fork would inherit the locks of the window's threads, and multiprocessing's spawn
runs the calling script again.
"""

import os
import pickle
import select
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import NoReturn

from workbench.engine.batch.tasks import RecordRow, Task, run_task
from workbench.engine.processes import child_environment, is_bundle, python_command
from workbench.model.progress import THREAD_PREFIX, Cancelled

SERVE_FLAG = "--serve-batch"
"""A bundle has no interpreter to call, so it calls itself with this."""
_POLL_SECONDS = 0.1
"""How often a wait for the next row looks whether the batch was cancelled."""
_GRACE_SECONDS = 2.0
"""How long a process gets to end by itself before it is killed."""
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def serve() -> NoReturn:
    """Tasks come on standard input and rows go out, until the parent hangs up: it was cancelled, done or killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    task_pipe = os.fdopen(os.dup(0), "rb")
    row_pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a plugin prints stays out of the rows
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    hung_up = threading.Event()

    def watch() -> None:
        # It must not wait in a read. On Windows, loading numpy or scipy would then never end (numpy issue 24290).
        while not _has_hung_up(task_pipe.fileno()):
            time.sleep(_POLL_SECONDS)
        hung_up.set()
        time.sleep(_GRACE_SECONDS)
        os._exit(1)  # a plugin that never asks whether to go on

    def progress(done: float) -> None:
        if hung_up.is_set():
            raise Cancelled

    threading.Thread(target=watch, daemon=True).start()
    with suppress(EOFError, OSError, pickle.UnpicklingError, Cancelled):
        while True:
            pickle.dump(run_task(pickle.load(task_pipe), progress), row_pipe)
            row_pipe.flush()
    with suppress(OSError):
        sys.stdout.flush()
    os._exit(0)  # Python is slow to end, and there is nothing to tidy


def _has_hung_up(pipe: int) -> bool:
    """Whether the other end is closed. It neither waits nor takes anything from the pipe."""
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        try:
            _winapi.PeekNamedPipe(msvcrt.get_osfhandle(pipe))
        except OSError:
            return True
        return False
    poll = select.poll()
    poll.register(pipe, select.POLLIN)
    return any(events & select.POLLHUP for _, events in poll.poll(0))


def _start_process() -> "subprocess.Popen[bytes]":
    command = [sys.executable, SERVE_FLAG] if is_bundle() else python_command(__name__, "serve")
    return subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=child_environment() | _ONE_THREAD
    )


class TaskProcess:
    """Runs tasks in a process of its own, and starts another if that dies."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def is_running(self) -> bool:
        return self._process is not None

    def run(self, task: Task) -> RecordRow:
        try:
            self._process = self._process or _start_process()
            process = self._process
            assert process.stdin and process.stdout
            pickle.dump(task, process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError) as error:
            status = self.stop()
            return RecordRow(
                task.name, task.path, str(error) if status is None else f"its process died with status {status}"
            )

    def stop(self) -> int | None:
        """End the process if there is one, and give its exit status."""
        process, self._process = self._process, None
        if process is None:
            return None
        assert process.stdin and process.stdout
        with suppress(OSError):
            process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            process.wait(_GRACE_SECONDS)
        process.kill()
        process.stdout.close()
        return process.wait()


def _feed(process: TaskProcess, waiting: deque[Task], finished: SimpleQueue[RecordRow]) -> None:
    with suppress(IndexError):  # no task is left
        while True:
            finished.put(process.run(waiting.popleft()))
    process.stop()


def run_locally(
    tasks: Sequence[Task], jobs: int, check_cancelled: Callable[[], None]
) -> Generator[RecordRow, None, None]:
    """Rows as they are finished. ``check_cancelled`` is called often, and raises to stop."""
    waiting = deque(tasks)
    finished = SimpleQueue[RecordRow]()
    remaining = len(tasks)
    processes = [TaskProcess() for _ in range(min(jobs, remaining))]
    feeders = [
        threading.Thread(target=_feed, args=(process, waiting, finished), name=f"{THREAD_PREFIX}batch", daemon=True)
        for process in processes
    ]
    for feeder in feeders:
        feeder.start()
    try:
        while remaining:
            check_cancelled()
            with suppress(Empty):
                yield finished.get(timeout=_POLL_SECONDS)
                remaining -= 1
    finally:
        waiting.clear()
        for process, feeder in zip(processes, feeders, strict=True):
            process.stop()
            feeder.join()
