"""The checkpoint: an append-only file of task results.

An estimator is deterministic given its seed, so its state need not be saved. A resumed run starts from the
beginning, and each task that is in the journal returns its stored result at once.

The file is a signature and then records. A record is its payload's length and CRC-32, then the payload:
the call's number, the task's position in it, a digest of its arguments, a JSON list of dtypes and shapes,
and the arrays' bytes. Reading stops at the first record that is cut short or damaged.
"""

import json
import math
import os
import struct
import threading
import time
import zlib
from typing import Any

import numpy as np

from mscore.errors import InputError
from mscore.run.files import make_folder

SYNC_SECONDS = 20.0
_SIGNATURE = b"msmacro checkpoint 1\n"
_FRAME = struct.Struct("<QI")  # payload length, CRC-32
_KEY = struct.Struct("<QIII")  # call, position, digest of the arguments, length of the JSON layout


def digest(value: Any, running: int = 0) -> int:
    """Return a CRC-32 of the arrays, numbers and text among a task's arguments.

    Other objects follow from the run's fingerprint and from earlier results, so they are left out.
    """
    if isinstance(value, np.ndarray):
        return zlib.crc32(value.tobytes(), running)
    if isinstance(value, tuple | list):
        for item in value:
            running = digest(item, running)
    elif isinstance(value, int | float | str | np.generic):
        return zlib.crc32(str(value).encode(), running)
    return running


class Journal:
    """The stored results of the run with this fingerprint."""

    def __init__(self, folder: str | os.PathLike[str], fingerprint: str) -> None:
        self.path = make_folder(folder) / f"{fingerprint[:24]}.checkpoint"
        self._file = open(self.path, "a+b", buffering=0)  # noqa: SIM115 (closed by close())
        self._lock = threading.Lock()
        self._synced = time.monotonic()
        self._records: dict[tuple[int, int], tuple[int, int, int]] = {}  # digest, offset, length
        try:
            self._scan()
        except BaseException:
            self._file.close()
            raise

    def __len__(self) -> int:
        """The number of stored results that have not been replayed yet."""
        return len(self._records)

    def replay(self, call: int, position: int, arguments: int) -> Any:
        """Return a task's stored result, or None.

        If its arguments differ from the stored ones, this run has taken another path (another processor
        may round differently), so that record and all later ones are dropped.
        """
        record = self._records.pop((call, position), None)
        if record is None:
            return None
        stored, offset, length = record
        if stored != arguments:
            self._records.clear()
            self._file.truncate(offset)
            return None
        self._file.seek(offset + _FRAME.size)
        return _decode(self._file.read(length))

    def record(self, call: int, position: int, arguments: int, result: Any) -> None:
        """Append a task's result. Any thread may call this."""
        arrays = result if isinstance(result, tuple) else (result,)
        layout = json.dumps([isinstance(result, tuple), [(a.dtype.str, a.shape) for a in arrays]]).encode()
        key = _KEY.pack(call, position, arguments, len(layout))
        payload = b"".join([key, layout, *(a.tobytes() for a in arrays)])
        with self._lock:
            self._append(_FRAME.pack(len(payload), zlib.crc32(payload)) + payload)

    def close(self) -> None:
        with self._lock:
            self._file.close()

    def _append(self, data: bytes) -> None:
        try:
            rest = memoryview(data)
            while rest:
                rest = rest[self._file.write(rest) :]
            if time.monotonic() - self._synced > SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            advice = "The work so far is kept: put this right and run the same command again. Checkpoint"
            raise OSError(error.errno, f"{error.strerror}. {advice}", str(self.path)) from None

    def _scan(self) -> None:
        """Index the sound records and cut off whatever follows them."""
        size = self.path.stat().st_size
        with open(self.path, "rb") as file:
            start = file.read(len(_SIGNATURE))
            if start != _SIGNATURE:
                if not _SIGNATURE.startswith(start.rstrip(b"\0")):  # a power cut can leave zeros
                    raise InputError(f"{self.path} is not a checkpoint, so it is left as it is. Move it.")
                self._file.truncate(0)
                self._append(_SIGNATURE)
                return
            offset = file.tell()
            while offset + _FRAME.size <= size:
                length, crc = _FRAME.unpack(file.read(_FRAME.size))
                if not _KEY.size <= length <= size - offset - _FRAME.size:
                    break
                payload = file.read(length)
                if zlib.crc32(payload) != crc:
                    break
                call, position, arguments, _ = _KEY.unpack_from(payload)
                self._records[call, position] = (arguments, offset, length)
                offset = file.tell()
        self._file.truncate(offset)


def _decode(payload: bytes) -> Any:
    offset = _KEY.size + _KEY.unpack_from(payload)[-1]
    is_tuple, layout = json.loads(payload[_KEY.size : offset])
    arrays = []
    for dtype, shape in layout:
        array = np.frombuffer(payload, dtype, math.prod(shape), offset).reshape(shape).copy()
        offset += array.nbytes
        arrays.append(array[()] if array.ndim == 0 else array)
    return tuple(arrays) if is_tuple else arrays[0]
