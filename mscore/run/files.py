"""Writing files so that a crash leaves no half-written file, and a user's own file is never lost."""

import contextlib
import hashlib
import os
import re
import secrets
import unicodedata
from pathlib import Path

from mscore.errors import InputError

LEDGER = ".msmacro-files"
_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d")


def safe_name(text: str) -> str:
    """Make a file name stem that is valid everywhere: ``"BVAR, 2 regimes"`` is ``bvar-2-regimes``.

    Different texts can give the same stem.
    """
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    stem = re.sub(r"[^a-z0-9_]+", "-", plain)[:80].strip("-")
    if not stem or _WINDOWS_DEVICES.fullmatch(stem):
        return f"{stem or 'name'}-{hashlib.sha256(text.encode(errors='replace')).hexdigest()[:8]}"
    return stem


def make_folder(path: str | os.PathLike[str]) -> Path:
    """Create a folder and its parents, or say why it cannot be written to."""
    folder = Path(path).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"Cannot use {folder} as a folder: a file is in the way.") from None
    except PermissionError:
        raise InputError(f"Cannot create the folder {folder}: permission denied.") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"Cannot write to the folder {folder}: permission denied.")
    return folder


def write_atomic(path: str | os.PathLike[str], data: bytes) -> Path:
    """Write a file in one step: whatever happens, ``path`` holds its old content or all of the new."""
    path = Path(path)
    partial = path.with_name(f".{secrets.token_hex(6)}.partial")
    try:
        with open(partial, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
    return path


class OutputFolder:
    """A folder of results, in which only our own unedited files are ever replaced.

    Each directory keeps a ledger of the SHA-256 sums of what was written there. A sum is entered before
    its file is written, so a crash between the two steps does no harm.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = make_folder(path)

    def check(self, *names: str) -> None:
        """Raise ``InputError`` if one of these files could not be written. Call it before long work."""
        for name in names:
            target = self._target(name)
            if os.path.lexists(target) and not _is_ours(target):
                raise InputError(
                    f"{target} was not written by msmacro, or has been edited since, so it is left as it is. "
                    "Move it, or choose another output folder."
                )

    def write_bytes(self, name: str, data: bytes) -> Path:
        """Write a file atomically and return its path. ``name`` may hold subfolders: ``"tables/mdd.csv"``."""
        target = self._target(name)
        if target.is_file() and target.read_bytes() == data:
            return target
        self.check(name)
        with open(make_folder(target.parent) / LEDGER, "a", encoding="utf-8") as ledger:
            ledger.write(f"\n{_entry(target, data)}")
        return write_atomic(target, data)

    def _target(self, name: str) -> Path:
        relative = Path(name)
        if relative.anchor or ".." in relative.parts or not relative.parts:
            raise InputError(f"{name!r} is not the name of a file inside {self.path}.")
        return self.path / relative


def _entry(path: Path, data: bytes) -> str:
    return f"{hashlib.sha256(data).hexdigest()} {path.name}"


def _is_ours(path: Path) -> bool:
    ledger = path.with_name(LEDGER)
    if path.is_symlink() or not path.is_file() or not ledger.is_file():
        return False
    return _entry(path, path.read_bytes()) in ledger.read_text("utf-8", "replace").splitlines()
