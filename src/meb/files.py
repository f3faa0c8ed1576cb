"""Writing a file whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from meb.errors import InputError


@contextmanager
def written_whole(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, and move it to `path` if the block succeeds."""
    target = Path(path)
    scratch = target.with_name(f".{uuid4().hex[:12]}.partial{target.suffix}")
    try:
        yield scratch
        scratch.replace(target)
    except OSError as error:
        raise InputError(
            f"{target} could not be written: {error.strerror or error}. Check that its folder "
            "exists, that you may write there, and that the disk has room."
        ) from None
    finally:
        with suppress(OSError):
            scratch.unlink()
