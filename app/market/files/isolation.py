"""Reading in a process that exists for nothing else."""

import os
import resource
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from app.errors import TooLargeError
from app.market.files.archives import QuoteFile
from app.market.files.options import ReadOptions
from app.market.files.reader import read_quotes
from app.market.files.reading import Reading

# The last resort, for what the limits cannot see coming: a Parquet page can claim any size.
MAX_READING_BYTES = 4 * 2**30


def read_saved(files: Sequence[tuple[Path, str]], options: ReadOptions) -> Reading:
    """Read (path, name) pairs, with this process's memory capped and its priority lowered."""
    _restrain()
    try:
        return read_quotes((QuoteFile.from_path(path, name) for path, name in files), options)
    except MemoryError:
        detail = f"the files need over {MAX_READING_BYTES // 2**30} GiB of memory to read"
        raise TooLargeError("file_too_large", detail, "file") from None


@cache
def _restrain() -> None:
    os.nice(5)
    with suppress(ValueError, OSError):  # a lower cap is already set, or the system has none
        resource.setrlimit(resource.RLIMIT_DATA, (MAX_READING_BYTES, MAX_READING_BYTES))
