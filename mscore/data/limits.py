"""Limits on input, far above real use, so that a wrong file is refused at once and not after minutes."""

from mscore.errors import InputError

MAX_FILE_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 250_000_000  # of a workbook or zip archive
MAX_ROWS = 100_000
MAX_COLUMNS = 5_000
MAX_CELLS = 5_000_000


def check_bytes(source: str, size: int, *, unpacked: bool = False) -> None:
    limit = MAX_UNPACKED_BYTES if unpacked else MAX_FILE_BYTES
    if size > limit:
        raise InputError(
            f"{source} is {size / 1e6:,.0f} MB{' when unpacked' if unpacked else ''}, "
            f"and the limit is {limit / 1e6:,.0f} MB. Keep only the series that you need."
        )


def check_shape(source: str, rows: int, columns: int) -> None:
    counts = {
        "rows": (rows, MAX_ROWS),
        "columns": (columns, MAX_COLUMNS),
        "cells": (rows * columns, MAX_CELLS),
    }
    for what, (count, limit) in counts.items():
        if count > limit:
            raise InputError(f"{source} has more than {limit:,} {what}, which is the limit.")
