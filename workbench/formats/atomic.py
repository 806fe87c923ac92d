"""Writing files so that a failure leaves the old ones as they were."""

import os
import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from workbench.model.errors import WorkbenchError


@contextmanager
def replacing(*targets: Path) -> Iterator[list[BinaryIO]]:
    """Files to write to, which take the targets' places, in order, only if the block ends well."""
    drafts = [target.with_name(f".{secrets.token_hex(6)}.part") for target in targets]
    try:
        for target in targets:
            if target.is_dir():
                raise WorkbenchError(f"cannot write {target}: it is a folder")
            target.parent.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            files: list[BinaryIO] = [stack.enter_context(draft.open("xb")) for draft in drafts]
            yield files
            for file in files:
                file.flush()
                os.fsync(file.fileno())
        for draft, target in zip(drafts, targets, strict=True):
            draft.replace(target)
    except OSError as error:
        raise WorkbenchError(f"cannot write {targets[-1]}: {error.strerror or error}") from error
    finally:
        for draft in drafts:
            with suppress(OSError):
                draft.unlink()
