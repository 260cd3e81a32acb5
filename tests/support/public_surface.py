"""The public names, arguments and flags of whichever msmacro is imported.

Run this file with a checkout of a release on PYTHONPATH to write tests/reference/released/VERSION.json.
"""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import re

COMMANDS = {"msvar": ["compare", "fit"], "msdsge": ["compare", "fit", "loglik", "replicate", "solve"]}


def arguments(function):
    """Each argument as [name, kind, default], the default as text, or None if there is none."""
    found = inspect.signature(function).parameters.values()
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in found
        if p.name != "self" and not p.name.startswith("_")
    ]


def names():
    """Every public name and member, with its arguments if it takes any."""
    found = {}
    for package in ("mscore", "msvar", "msdsge", "msdsge.replicate"):
        module = importlib.import_module(package)
        for name in module.__all__:
            value = getattr(module, name)
            takes = callable(value) and not (inspect.isclass(value) and issubclass(value, Exception))
            found[f"{package}.{name}"] = arguments(value) if takes else None
            fields = (
                [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
            )
            members = [*dir(value), *fields] if inspect.isclass(value) and takes else []
            members = ["load", "names", "recessions"] if name == "datasets" else members
            for member in (member for member in members if not member.startswith("_")):
                held = getattr(value, member, None)
                found[f"{package}.{name}.{member}"] = (
                    arguments(held) if inspect.isfunction(held) or inspect.ismethod(held) else None
                )
    return found


def flags():
    """The options that each command's help lists."""
    found = {}
    for program, commands in COMMANDS.items():
        for command in commands:
            with contextlib.redirect_stdout(io.StringIO()) as text:
                importlib.import_module(f"{program}.cli").main([command, "--help"])
            found[f"{program} {command}"] = sorted(
                set(re.findall(r"^  (--[\w-]+)", text.getvalue(), re.MULTILINE))
            )
    return found


if __name__ == "__main__":
    parts = {"names": names(), "flags": flags()}
    lines = (
        ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())
        for part in parts.values()
    )
    print('{{"names": {{\n{}\n}}, "flags": {{\n{}\n}}}}'.format(*lines))
