"""Commands that work on workspaces, run text as code, or stop."""

import fnmatch
from collections.abc import Callable
from typing import Any

from mscore.matlab import tree
from mscore.matlab.evaluator import Evaluator
from mscore.matlab.files import resolve
from mscore.matlab.lexer import tokenize
from mscore.matlab.library.strings import FUNCTIONS
from mscore.matlab.limits import Unreadable
from mscore.matlab.parser import parse
from mscore.matlab.state import ANY_OTHER, Failure, Frame
from mscore.matlab.values import EMPTY, Handle, Struct, Unknown, scalar, text


def needed(reader: Evaluator, command: str, value: Any) -> str:
    """A text without which there is no telling what a command does."""
    found = reader.attempt(text, value)
    if isinstance(found, Unknown):
        raise reader.spot.error(f"this {command} cannot be followed, as its text is not known. {found}")
    return str(found)


def _eval(reader: Evaluator, count: int, code: Any, rescue: Any = None) -> Any:
    spot, programs = reader.spot, []
    for part in (code,) if rescue is None else (code, rescue):
        source = needed(reader, "eval", part)
        reader.budget.step(len(source) // 4)
        programs.append(parse(tokenize(source, lambda _: spot)[0]).statements)
    statements = programs[0]
    with reader.entered(reader.frame):
        if not count:
            return reader.run([tree.Try(*programs[:2], spot)] if programs[1:] else statements)  # type: ignore
        if len(statements) != 1 or not isinstance(statements[0], tree.Evaluate):
            raise Unreadable("this text is not one expression")
        return reader.values(statements[0].value, count)


def _workspace(reader: Evaluator, command: str, name: Any) -> Frame:
    place = next(k for k, frame in enumerate(reader.frames) if frame is reader.frame)
    return reader.frames[0 if needed(reader, command, name) == "base" else max(place - 1, 0)]


def _evalin(reader: Evaluator, count: int, workspace: Any, *code: Any) -> Any:
    with reader.entered(_workspace(reader, "evalin", workspace)):
        return _eval(reader, count, *code)


def _assignin(reader: Evaluator, count: int, workspace: Any, name: Any, value: Any) -> None:
    with reader.entered(_workspace(reader, "assignin", workspace)):
        reader.set(needed(reader, "assignin", name), value)


def _evalc(reader: Evaluator, count: int, code: Any) -> Any:
    _eval(reader, 0, code)
    return reader.unknown("what the code prints is not known")


def _feval(reader: Evaluator, count: int, function: Any, *arguments: Any) -> Any:
    handle = function if isinstance(function, Handle) else reader.handle(needed(reader, "feval", function))
    return handle.call([*arguments], count)


def _run(reader: Evaluator, count: int, script: Any) -> None:
    path = resolve(reader.folder or ".", needed(reader, "run", script)).removesuffix(".m")
    if reader.folder is None or reader.files.read(f"{path}.m") is None:
        raise reader.spot.error(
            f"the script {path[:200]}.m is not there, so there is no telling what it does."
        )
    before, (folder, _, name) = reader.folder, path.rpartition("/")
    reader.folder = folder or "."
    reader.call(name, [], 0, True)
    reader.folder = before


def _global(reader: Evaluator, count: int, *names: Any) -> None:
    for name in map(text, names):
        local = reader.frame.variables.pop(name, EMPTY)
        reader.frame.shared.add(name)
        if reader.get_global(name) is None:
            reader.set_global(name, local)


def _persistent(reader: Evaluator, count: int, *names: Any) -> None:
    for name in map(text, names):
        reader.set(name, reader.unknown(f"{name!r} keeps its value between calls"))


def _clear(reader: Evaluator, count: int, *arguments: Any) -> None:
    words, variables = [needed(reader, "clear", word)[:64] for word in arguments], reader.frame.variables
    reader.passed += 1
    reader.budget.step(len(words) * len(variables) // 10)
    if words[:1] in (["global"], ["-global"], ["functions"], ["mex"]):
        return
    keep, patterns = "-except" in words, [word for word in words if word not in ("all", "-all", "-except")]
    for name in list(variables):
        if not patterns or keep != any(fnmatch.fnmatchcase(name, pattern) for pattern in patterns):
            del variables[name]


def _exist(reader: Evaluator, count: int, what: Any, kind: Any = "") -> Any:
    name, kind = text(what), text(kind)
    value = reader.get(name)
    if kind in ("", "var") and (value is not None or reader.get(ANY_OTHER)):
        return (
            scalar(1)
            if value is not None and not isinstance(value, Unknown)
            else value or reader.get(ANY_OTHER)
        )
    if kind == "var" or name == "OCTAVE_VERSION":
        return scalar(0)
    if reader.folder is None or reader.saved:
        raise Unreadable("the files that exist at this point are not known")
    path = resolve(reader.folder, name)
    if kind != "dir" and any(reader.files.read(path + suffix) is not None for suffix in ("", ".m")):
        return scalar(2)
    if not reader.files.confined and reader.files.folders(path) is not None:
        return scalar(7)
    if name.isidentifier() and kind != "dir":
        raise Unreadable(f"whether MATLAB has a function {name!r} is not known")
    return scalar(0)


def _error(reader: Evaluator, count: int, *arguments: Any) -> None:
    message = reader.attempt(FUNCTIONS["sprintf"], *arguments)
    if not isinstance(message, str):
        message = next((word for word in arguments if isinstance(word, str)), "?")
    if message:
        raise Failure(str(reader.spot.error(f"the code stops with the error {message.strip()[:200]!r}.")))


def _assert(reader: Evaluator, count: int, condition: Any, *message: Any) -> None:
    if all(isinstance(part, str) for part in message[:1]):  # else Octave's form, which compares two values
        reader.fork(
            reader.holds(condition), lambda: None, lambda: _error(reader, 0, *(message or ["assert"]))
        )


def _options(reader: Evaluator, count: int, *arguments: Any) -> Struct:
    """The solvers always work to full precision, so their options are of no account."""
    return Struct({}, Unknown(reader.spot, "the options of a solver are not kept"))


COMMANDS: dict[str, Callable[..., Any]] = {
    "eval": _eval,
    "evalc": _evalc,
    "evalin": _evalin,
    "assignin": _assignin,
    "feval": _feval,
    "str2func": lambda reader, count, name: (
        _eval(reader, 1, name) if text(name).startswith("@") else reader.handle(text(name))
    ),
    "run": _run,
    "source": _run,
    "global": _global,
    "persistent": _persistent,
    "clear": _clear,
    "clearvars": _clear,
    "exist": _exist,
    "error": _error,
    "assert": _assert,
    "optimset": _options,
    "optimoptions": _options,
}
