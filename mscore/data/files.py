"""Opening a data file. Its first bytes tell its format, since extensions often do not."""

import contextlib
import gzip
import io
import os
from collections.abc import Iterator
from pathlib import Path

from mscore.data import choosing, frames, limits, matlab, text, workbook
from mscore.data.table import Grid, Request, Table
from mscore.errors import InputError

_GZIP = b"\x1f\x8b"


def read_bytes(path: Path) -> bytes:
    try:
        limits.check_bytes(str(path), path.stat().st_size)
        with open(path, "rb") as file:
            content = file.read(limits.MAX_FILE_BYTES + 1)  # a pipe has no size to ask for
    except OSError as error:
        cause = "it is a folder" if os.path.isdir(path) else error.strerror
        raise InputError(f"Cannot read {path}: {cause}.") from None
    limits.check_bytes(str(path), len(content))
    if content.startswith(_GZIP):
        with _damage_reported(str(path)), gzip.open(io.BytesIO(content)) as unpacked:
            content = unpacked.read(limits.MAX_UNPACKED_BYTES + 1)
        limits.check_bytes(str(path), len(content), unpacked=True)
    if not content.strip():
        raise InputError(f"{path} is empty.")
    return content


def read_table(path: Path, request: Request) -> Table:
    content, source, suffix, wanted = read_bytes(path), str(path), path.suffix.lower(), request.variables
    if workbook.is_workbook(content):
        with _damage_reported(source):
            return choosing.among_sheets(workbook.sheets(content, source, request.encoding), source, request)
    if content.startswith(b"MATLAB ") or suffix == ".mat":
        structures = matlab.alternatives(matlab.read_mat(content, source), apart=request.sheet is not None)
        return choosing.among_structures(structures, source, request)
    if request.sheet is not None:
        raise InputError(f"{source} is not a workbook, so it has no sheet {request.sheet!r}.")
    if content.startswith(b"<stata_dta>") or suffix == ".dta":
        with _damage_reported(source):
            return choosing.among_blocks(frames.from_stata(content, source, wanted), request)
    decoded = text.decode(content, source, request.encoding)
    if suffix == ".m":
        variables = matlab.read_script(decoded, path)
        return choosing.among_blocks([matlab.to_table(variables, source, wanted)], request)
    return choosing.in_grid(text.read_grid(decoded, source), request)


def read_grid(path: Path) -> Grid:
    """The cells of a text file, or of a workbook's first sheet."""
    content, source = read_bytes(path), str(path)
    if workbook.is_workbook(content):
        with _damage_reported(source):
            return next(iter(workbook.sheets(content, source, None).values()))()
    return text.read_grid(text.decode(content, source, None), source)


@contextlib.contextmanager
def _damage_reported(source: str) -> Iterator[None]:
    """The libraries for these formats fail on a damaged file in a dozen different ways."""
    try:
        yield
    except (InputError, Warning):
        raise
    except Exception as error:
        raise InputError(f"{source} is damaged, cut short or protected by a password ({error}).") from error
