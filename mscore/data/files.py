"""Opening a data file. Its first bytes tell its format, since extensions often do not."""

import contextlib
import functools
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from mscore.data import frames, limits, matlab, mscript, text, workbook
from mscore.data.layout import find_table
from mscore.data.table import Grid, Table
from mscore.errors import InputError

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_bytes(path: Path) -> bytes:
    try:
        limits.check_bytes(str(path), path.stat().st_size)
        with open(path, "rb") as file:
            content = file.read(limits.MAX_FILE_BYTES + 1)  # a pipe has no size to ask for
    except OSError as error:
        cause = "it is a folder" if os.path.isdir(path) else error.strerror
        raise InputError(f"Cannot read {path}: {cause}.") from None
    limits.check_bytes(str(path), len(content))
    if not content.strip():
        raise InputError(f"{path} is empty.")
    return content


def read_table(path: Path, wanted: Sequence[str], sheet: str | int | None, encoding: str | None) -> Table:
    content, source, suffix = read_bytes(path), str(path), path.suffix.lower()
    if content.startswith((_ZIP, _XLS)):
        with _damage_reported(source):
            return workbook.choose(_sheets(content, source, encoding), source, sheet, wanted)
    if sheet is not None:
        raise InputError(f"{source} is not a workbook, so it has no sheet {sheet!r}.")
    if content.startswith(b"<stata_dta>") or suffix == ".dta":
        with _damage_reported(source):
            return frames.from_stata(content, source, wanted)
    if content.startswith(b"MATLAB ") or suffix == ".mat":
        return matlab.to_table(_mat_variables(content, source), source, wanted)
    decoded = text.decode(content, source, encoding)
    if suffix == ".m":
        return matlab.to_table(mscript.read(decoded, source, functools.partial(_load, path)), source, wanted)
    return find_table(text.read_grid(decoded, source), wanted)


def read_grid(path: Path) -> Grid:
    """The cells of a text file, or of a workbook's first sheet."""
    content, source = read_bytes(path), str(path)
    if content.startswith((_ZIP, _XLS)):
        with _damage_reported(source):
            return next(iter(_sheets(content, source, None).values()))()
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


def _sheets(content: bytes, source: str, encoding: str | None) -> workbook.Sheets:
    if content.startswith(_ZIP):
        return workbook.zip_sheets(content, source, encoding)
    return workbook.xls_sheets(content, source)


def _mat_variables(content: bytes, source: str) -> dict[str, Any]:
    with _damage_reported(source):
        return matlab.read_mat(content, source)


def _load(script: Path, name: str) -> dict[str, Any]:
    """What a script's ``load`` brings: a ``.mat`` file's variables, or a text file as one matrix."""
    if Path(name).name != name:
        raise InputError(f"only a file in the script's own folder can be loaded, not {name}")
    path = script.parent / (name if Path(name).suffix else f"{name}.mat")
    content, source = read_bytes(path), str(path)
    if path.suffix.lower() == ".mat":
        return _mat_variables(content, source)
    return {path.stem: mscript.matrix(text.decode(content, source, None), source)}
