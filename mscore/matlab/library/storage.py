"""``load``, and the folders in which files are looked for. ``save`` only remembers what it would write."""

import posixpath
import re
from collections.abc import Callable
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from mscore.errors import InputError
from mscore.matlab import tree
from mscore.matlab.evaluator import Evaluator
from mscore.matlab.files import HOME, decode, resolve
from mscore.matlab.lexer import numbers
from mscore.matlab.limits import Unreadable
from mscore.matlab.matfile import read_mat
from mscore.matlab.state import ANY_OTHER
from mscore.matlab.values import Cell, Struct, Unknown, text

ANY_FILE = ""  # in ``saved``, when code that is not followed may have written any file
_MOST_FOLDERS = 200


def _words(arguments: tuple[Any, ...]) -> list[str]:
    """A file's name, then those of variables, without the options."""
    for argument in arguments:
        if isinstance(argument, Unknown):
            raise Unreadable(f"the name of this file is not known, as {argument.reason}")
    return [word for word in map(text, arguments) if not word.startswith("-")] or ["matlab"]


def _chosen(reader: Evaluator, variables: dict[str, Any], patterns: list[str]) -> dict[str, Any]:
    reader.budget.step(len(variables) * (len(patterns) + 1) // 10)
    return {
        n: v for n, v in variables.items() if not patterns or any(fnmatchcase(n, p[:64]) for p in patterns)
    }


def _contents(reader: Evaluator, name: str) -> dict[str, Any] | np.ndarray:
    """The variables of a .mat file, or a text file as one matrix."""
    if reader.folder is None:
        raise Unreadable("the current folder is not known")
    names = [name] if posixpath.splitext(name)[1] else [f"{name}.mat", name]
    for file in (resolve(folder or ".", name) for folder in (reader.folder, *reader.path) for name in names):
        saved = reader.saved.get(file, reader.saved.get(ANY_FILE))
        if isinstance(saved, Unknown):
            raise Unreadable(f"{file} may have been written by code that is not followed ({saved.spot})")
        if saved is not None:
            return saved
        try:
            content, shown = reader.files.read(file), reader.files.shown(file)
            if content is None:
                continue
            reader.budget.spend(50_000 + 3 * len(content))
            if content.startswith((b"MATLAB ", b"# Created by Octave")) or b"\0\0" in content[:200]:
                found = read_mat(content, shown)
                return {name: _held(reader, value, name) for name, value in found.items()}
        except InputError as error:
            raise Unreadable(str(error).rstrip(".")) from None
        matrix = numbers(decode(content), tree.FileSpot(shown, "", 0))
        if matrix is None:
            raise Unreadable(f"{shown} is not a plain matrix of numbers")
        reader.budget.hold(matrix)
        return matrix
    raise Unreadable(f"there is no file {reader.files.shown(names[0][:200])}")


def _held(reader: Evaluator, value: Any, name: str) -> Any:
    """A loaded value, counted against the limits."""
    reader.budget.step()
    if isinstance(value, Struct):
        return Struct({field: _held(reader, item, field) for field, item in value.fields.items()})
    if isinstance(value, Cell):
        items = Cell.column(_held(reader, item, name) for item in value.items.flat).items
        return Cell(items.reshape(value.items.shape))
    if isinstance(value, np.ndarray):
        reader.budget.hold(value)
    elif isinstance(value, str):
        reader.budget.spend(20 * len(value))
    return Unknown(reader.spot, "its type is not supported", name) if value is None else value


def _load(reader: Evaluator, count: int, *arguments: Any) -> Any:
    try:
        name, *patterns = _words(arguments)
        found = _contents(reader, name)
    except Unreadable as error:
        if count:
            raise
        return reader.unread(str(error))
    if isinstance(found, np.ndarray):
        stem = re.sub(r"\W", "_", posixpath.splitext(posixpath.basename(resolve(".", name)))[0])
        return found if count else reader.set(stem if stem[:1].isalpha() else f"X{stem}", found)
    variables = _chosen(reader, found, patterns)
    if count:
        return Struct(variables)
    for variable, value in variables.items():
        reader.set(variable, value)
    return None


def _save(reader: Evaluator, count: int, *arguments: Any) -> None:
    reader.passed += 1
    try:
        name, *patterns = _words(arguments)
    except Unreadable as error:
        reader.saved[ANY_FILE] = reader.unknown(str(error))
        return
    file = resolve(reader.folder or ".", name if posixpath.splitext(name)[1] else f"{name}.mat")
    plain = all(word in ("-mat", "-v6", "-v7", "-v7.3") for word in map(text, arguments) if word[:1] == "-")
    if plain and reader.reached() is True and not reader.get(ANY_OTHER):
        shared = {name: reader.get(name) for name in sorted(reader.frame.shared)}
        reader.saved[file] = _chosen(reader, reader.frame.variables | shared, patterns)
    else:
        reader.saved[file] = reader.unknown("this save is not followed")


def _folder(reader: Evaluator, name: Any) -> str | None:
    if reader.folder is None or not isinstance(name, str) or reader.reached() is not True:
        return None
    return resolve(reader.folder, name)


def _cd(reader: Evaluator, count: int, *arguments: Any) -> Any:
    before = _pwd(reader, count) if count else None
    if arguments:
        folder = _folder(reader, arguments[0])
        # A folder on the author's own machine: the files have come along with the model.
        if folder is None or reader.files.confined or reader.files.folders(folder) is not None:
            reader.folder = folder
        elif not re.match(r"[A-Za-z]:|[/\\~]", arguments[0]):
            reader.folder = None
    return before


def _pwd(reader: Evaluator, count: int) -> str:
    if reader.folder is None:
        raise Unreadable("the current folder is not known")
    return posixpath.join(HOME, reader.folder).removesuffix("/.")


def _addpath(reader: Evaluator, count: int, *arguments: Any) -> None:
    added: list[str | None] = []
    for argument in arguments:
        if not isinstance(argument, str):
            added += [None] * (not isinstance(argument, np.ndarray))
        elif not argument.startswith("-"):
            added += [_folder(reader, name) for name in re.split(r";|(?<!\b[A-Za-z]):", argument) if name]
    reader.budget.step(len(added) + len(reader.path))
    last = any(isinstance(argument, str) and argument == "-end" for argument in arguments)
    reader.path = list(dict.fromkeys([*reader.path, *added] if last else [*added, *reader.path]))


def _rmpath(reader: Evaluator, count: int, *arguments: Any) -> None:
    removed = {_folder(reader, name) for argument in arguments for name in text(argument).split(";")} - {None}
    reader.path = [folder for folder in reader.path if folder not in removed]


def _genpath(reader: Evaluator, count: int, top: Any) -> str:
    found = [_folder(reader, top)]
    for folder in found:
        if folder is None or len(found) > _MOST_FOLDERS or reader.files.confined:
            raise Unreadable("the folders on this path are not known")
        reader.budget.step(20)
        inner = reader.files.folders(folder) or ()
        found += [resolve(folder, name) for name in inner if name[0] not in ".+@" and name != "private"]
    return ";".join(posixpath.join(HOME, str(folder)) for folder in found)


COMMANDS: dict[str, Callable[..., Any]] = {
    "load": _load,
    "save": _save,
    "cd": _cd,
    "chdir": _cd,
    "pwd": _pwd,
    "addpath": _addpath,
    "rmpath": _rmpath,
    "genpath": _genpath,
}
