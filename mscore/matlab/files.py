"""The files that MATLAB code may read. Each is remembered, so that a reading can be repeated elsewhere."""

import os
import posixpath
import re
from collections.abc import Mapping
from pathlib import Path

from mscore.errors import InputError
from mscore.matlab import limits

HOME = "<folder>"  # what pwd gives for the starting folder, so that a reading does not depend on its name
_MOST_NAMES = 20_000  # looked for


class Files:
    """Names are relative to ``folder``. Without a folder, the only files are those in ``contents``.

    ``confined`` allows only files in the folder itself.
    """

    def __init__(
        self, folder: Path | None, contents: Mapping[str, bytes] | None = None, *, confined: bool = False
    ) -> None:
        self.folder, self.confined = folder, confined
        self._seen: dict[str, bytes | None] = dict(contents or {})
        self._bytes = 0

    @property
    def contents(self) -> dict[str, bytes]:
        """All that has been read. A name that ends in a slash holds the folders in that folder."""
        return {name: content for name, content in self._seen.items() if content is not None}

    def shown(self, name: str) -> str:
        """A file's name in messages."""
        return str((self.folder or Path()) / name)

    def read(self, name: str) -> bytes | None:
        """The bytes of a regular file, or None if there is none."""
        if self.confined and "/" in name:
            raise InputError(f"only a file in the script's own folder can be read, not {name}.")
        if name not in self._seen and self.folder is not None:
            if len(self._seen) >= _MOST_NAMES:
                raise limits.Exhausted(f"the code passes the limit of {_MOST_NAMES:,} files looked for")
            self._seen[name] = self._fetch(name)
        return self._seen.get(name)

    def folders(self, name: str) -> list[str] | None:
        """The folders in a folder, or None if there is no such folder."""
        listed = self.read(f"{name}/")
        return None if listed is None else os.fsdecode(listed).splitlines()

    def changed(self) -> bool:
        """Whether reading again would give anything else."""
        again = Files(self.folder)
        return self.folder is not None and any(again.read(name) != old for name, old in self._seen.items())

    def _fetch(self, name: str) -> bytes | None:
        assert self.folder is not None
        path = self.folder / name
        try:
            if name.endswith("/"):
                inner = [entry.name for entry in os.scandir(path) if entry.is_dir(follow_symlinks=False)]
                return os.fsencode("\n".join(sorted(inner)))
            if not path.is_file():
                return None
            with path.open("rb") as file:
                content = file.read(limits.FILE_BYTES - self._bytes + 1)
        except PermissionError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None
        except (OSError, ValueError):
            return None
        if self._bytes + len(content) > limits.FILE_BYTES:
            raise InputError(f"with {path}, the files read pass the limit of {limits.FILE_BYTES:,} bytes.")
        self._bytes += len(content)
        return content


def resolve(folder: str, name: str) -> str:
    """``name`` as seen from ``folder``, with Windows' separators allowed."""
    if name.startswith(HOME):
        folder, name = ".", "." + name.removeprefix(HOME)
    return posixpath.normpath(posixpath.join(folder, name.replace("\\", "/")))


def decode(content: bytes) -> str:
    """Code or numbers as text. Outside comments and texts they are ASCII, so a code page does not matter."""
    wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    text = content.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    return re.sub("\r\n?", "\n", text).removesuffix("\x1a")
