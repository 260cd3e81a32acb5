"""Run a program of several commands, and turn whatever goes wrong into one message and a status."""

import argparse
import contextlib
import difflib
import importlib
import io
import os
import shlex
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, NoReturn

import mscore
from mscore.errors import EstimationWarning, InputError, InputNotice

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

_ASSIGNING_OPTIONS = ("--set", "--define")


class Command(NamedTuple):
    """One command's help, and a function that adds its options to a parser."""

    summary: str
    example: str
    add_options: Callable[[argparse.ArgumentParser], None]


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message.removeprefix('argument ').rstrip('.')}. See '{self.prog} --help'.")


def run_program(
    name: str, description: str, commands: Mapping[str, Command], argv: Sequence[str] | None
) -> int:
    """Run the command that ``argv`` (by default our own arguments) names, and return the exit status.

    The work is done by the function of the same name in the module ``<name>.cli.commands``, which is imported
    only then. It gets the parsed options, with the command as typed in ``.command``.
    """
    arguments = list(sys.argv[1:] if argv is None else argv)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with _short_warnings(), _terminate_as_interrupt():
            _dispatch(name, description, commands, arguments)
            sys.stdout.flush()
    except SystemExit as finished:  # --help and --version
        return int(finished.code or 0)
    except InputError as error:
        return _fail(f"{name}: error: {error}", BAD_INPUT)
    except KeyboardInterrupt:
        return _fail(f"\n{name}: interrupted. The same command resumes where this one stopped.", INTERRUPTED)
    except BrokenPipeError:  # as in `| head`; the interpreter's last flush must not meet it again
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except OSError as error:
        place = f": {error.filename}" if error.filename else ""
        return _fail(f"{name}: error: {error.strerror or error}{place}", FAILED)
    except MemoryError:
        return _fail(f"{name}: error: out of memory. Try a smaller model, or fewer --jobs.", FAILED)
    return 0


def _fail(message: str, status: int) -> int:
    print(message, file=sys.stderr)
    return status


def _dispatch(name: str, description: str, commands: Mapping[str, Command], arguments: list[str]) -> None:
    chosen = arguments[0] if arguments else "--help"
    if chosen not in commands:
        listing = "\n".join(f"  {word:<11}{command.summary}" for word, command in commands.items())
        top = _Parser(
            prog=name,
            usage="%(prog)s COMMAND [options]",
            description=f"{description}\n\ncommands:\n{listing}",
            epilog=f"'{name} COMMAND --help' lists a command's options.",
        )
        top.add_argument("--version", action="version", version=f"msmacro {mscore.__version__}")
        top.parse_known_args([chosen])
        top.error(f"there is no command {chosen!r}. {_guess(chosen, commands)}Choose {', '.join(commands)}")
    command = commands[chosen]
    parser = _Parser(
        prog=f"{name} {chosen}", description=command.summary, epilog=f"example:\n  {command.example}"
    )
    command.add_options(parser)
    positional = [
        a.metavar if a.nargs is None else f"[{a.metavar}]" for a in parser._get_positional_actions()
    ]
    parser.usage = " ".join(["%(prog)s", *map(str, positional), "[options]"])
    for word in arguments[1:]:
        option = word.partition("=")[0]
        if option.startswith("--") and option != "--" and option not in parser._option_string_actions:
            parser.error(
                f"there is no option {option}. {_guess(option, parser._option_string_actions)}".strip()
            )
    options, unused = parser.parse_known_intermixed_args(_repeat_assigning_options(arguments[1:]))
    if unused:
        parser.error(f"did not expect {unused[0]!r}. Write a list with commas and no spaces, as in a,b")
    options.command = (subprocess.list2cmdline if os.name == "nt" else shlex.join)([name, *arguments])
    from mscore.run.threads import using_cores  # NumPy is not needed for --help

    with using_cores(getattr(options, "jobs", None)):
        getattr(importlib.import_module(f"{name}.cli.commands"), chosen)(options)


def _guess(word: str, choices: Mapping[str, Any]) -> str:
    return "".join(f"It may be {close}. " for close in difflib.get_close_matches(word, choices, n=1))


def _repeat_assigning_options(arguments: list[str]) -> list[str]:
    """Read ``--set a=1 b=2`` as ``--set a=1 --set b=2``, so that the list cannot swallow MODEL or DATA."""
    result: list[str] = []
    for word in arguments:
        if len(result) > 1 and result[-2] in _ASSIGNING_OPTIONS and "=" in word and not word.startswith("-"):
            result.append(result[-2])
        result.append(word)
    return result


@contextlib.contextmanager
def _short_warnings() -> Iterator[None]:
    """Show each warning once, on one line of standard error, with no source code."""
    seen = set()

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        text = f"{'Note' if issubclass(category, InputNotice) else 'Warning'}: {message}"
        if text not in seen:
            seen.add(text)
            print(text, file=sys.stderr, flush=True)

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputNotice)
        warnings.simplefilter("always", EstimationWarning)
        warnings.showwarning = show
        yield


@contextlib.contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    """Treat SIGTERM, with which a batch system ends a job, as Ctrl-C: the checkpoint is then kept whole."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
