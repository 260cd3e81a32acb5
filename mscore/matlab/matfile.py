"""The variables of a ``.mat`` file."""

import io
import math
import struct
import zlib
from typing import Any

import numpy as np

from mscore.errors import InputError
from mscore.matlab import limits
from mscore.matlab.values import Cell, Struct, tidy

_UNPACKED_BYTES = 100_000_000
_COMPRESSED = 15  # the type of a data element


def read_mat(content: bytes, source: str) -> dict[str, Any]:
    """Its matrices, texts, cell arrays and structures. Whatever else it holds is None."""
    if content.startswith(b"# Created by Octave"):
        raise InputError(f"{source} is in Octave's own text format. Save it with: save -v7")
    try:
        return (
            _read_hdf5(content, source) if content[512:516] == b"\x89HDF" else _read_classic(content, source)
        )
    except (InputError, Warning):
        raise
    except Exception as error:  # the libraries fail on a damaged file in a dozen different ways
        raise InputError(f"{source} is damaged, cut short or protected by a password ({error}).") from error


def _check_size(source: str, count: float) -> None:
    if count > limits.MATRIX:
        raise InputError(f"{source} has more than {limits.MATRIX:,} values, which is the limit.")


def _read_classic(content: bytes, source: str) -> dict[str, Any]:
    import scipy.io

    _check_unpacked(content, source)
    _check_size(source, sum(math.prod(shape) for _, shape, _ in scipy.io.whosmat(io.BytesIO(content))))
    found = scipy.io.loadmat(io.BytesIO(content), chars_as_strings=False)
    return {name: _value(value) for name, value in found.items() if not name.startswith("__")}


def _check_unpacked(content: bytes, source: str) -> None:
    """A structure's size does not tell how much it holds, so unpack each variable against a limit."""
    order, at, left = {b"IM": "<", b"MI": ">"}.get(content[126:128]), 128, _UNPACKED_BYTES
    while order and at + 8 <= len(content):
        kind, size = struct.unpack_from(f"{order}II", content, at)
        if kind == _COMPRESSED:
            left -= len(zlib.decompressobj().decompress(content[at + 8 : at + 8 + size], left))
        if left <= 0:
            raise InputError(f"{source} passes the limit of {_UNPACKED_BYTES // 10**6} MB when unpacked.")
        at += 8 + size


def _value(array: Any) -> Any:
    if type(array) is not np.ndarray or array.ndim != 2:
        return None
    if array.dtype.names:
        return (
            Struct({name: _value(array[name].item()) for name in array.dtype.names})
            if array.size == 1
            else None
        )
    if array.dtype == object:
        return Cell(Cell.column(map(_value, array.flat)).items.reshape(array.shape))
    return tidy(array if array.dtype.kind in "Uc" else array.astype(float))


def _read_hdf5(content: bytes, source: str) -> dict[str, Any]:
    """Version 7.3, which is HDF5 with the axes reversed and text as 16-bit codes."""
    import h5py

    count = 0

    def value(item: Any) -> Any:
        nonlocal count
        count += 100 + getattr(item, "size", 0)
        _check_size(source, count)
        if isinstance(item, h5py.Group):
            links = [name for name in item if isinstance(item.get(name, getlink=True), h5py.HardLink)]
            return Struct({name: value(item[name]) for name in links if name[0] != "#"})
        kind = item.attrs.get("MATLAB_class")
        if "MATLAB_object_decode" in item.attrs or item.external or item.is_virtual:
            return None
        if "MATLAB_empty" in item.attrs:
            return "" if kind == b"char" else np.zeros((0, 0))
        if kind == b"char":
            return tidy(np.atleast_2d(item[()].T).astype(np.uint32, order="C").view("U1"))
        if kind == b"cell" and h5py.check_ref_dtype(item.dtype):
            cells = Cell.column(value(file[reference]) for reference in item[()].flat)
            return Cell(np.atleast_2d(cells.items.reshape(item.shape).T))
        return _value(item[()].T) if item.dtype.kind in "biuf" else None

    with h5py.File(io.BytesIO(content), "r") as file:
        return dict(value(file).fields)
