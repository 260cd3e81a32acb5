"""The decorator that compiles every kernel, with a cache that follows the kernel's source.

A compiled kernel holds copies of the functions and constants that it uses, but numba's own cache looks
only at the kernel's file. Here the key is the content of that file and of every module of the project
that it imports, directly or through others.
"""

import ast
import contextlib
import contextvars
import functools
import hashlib
import importlib.util
import inspect
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from numba import njit, types
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.registry import CPUDispatcher

from mscore.linking import Pipeline

_PACKAGES = ("mscore", "msvar", "msdsge")
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": Pipeline}

# Each file as this process first saw it: a later edit does not change the code that is running.
_sources: dict[Path, bytes] = {}
_may_compile = contextvars.ContextVar("may_compile", default=True)


def jit(function: Callable[..., Any] | None = None, *, cache: bool = True, **options: Any) -> Any:
    """Compile a function on first use, without the GIL and with NumPy's rules for division by zero.

    Write ``@jit``, or ``@jit(...)`` with further options of ``numba.njit``. If no cache folder can be
    written to, each process compiles for itself.
    """
    if function is None:
        return functools.partial(jit, cache=cache, **options)
    options = _OPTIONS | options
    compiled = njit(function, **options)
    if isinstance(compiled, CPUDispatcher):  # not under NUMBA_DISABLE_JIT
        compiled.__class__ = _Function
        compiled.part = _part(function, options)
    with contextlib.suppress(OSError, RuntimeError):  # no source file, or no folder for the cache
        path = Path(inspect.getfile(function))
        _sources[path] = path.read_bytes()  # anew, since the module may be being reloaded
        if cache:
            compiled._cache = _SourceCache(function, path)
    return compiled


def first_uncompiled(call: Callable[[], object]) -> tuple[Any, ...] | None:
    """Run ``call`` up to a kernel that is not in the cache, and return its module, name and signature."""
    token = _may_compile.set(False)
    try:
        call()
    except _UncompiledError as found:
        return found.args
    finally:
        _may_compile.reset(token)
    return None


class _UncompiledError(Exception):
    pass


class _Function(CPUDispatcher):
    """A kernel to Python, and its ``part`` to compiled code; see `mscore.linking`."""

    @property
    def _numba_type_(self) -> Any:
        return self.part._numba_type_


def _part(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    part = njit(function, **options | {"no_cpython_wrapper": True})
    # numba would compile one more copy for every constant that a caller passes.
    template = part.get_call_template
    part.get_call_template = lambda args, kws: template([types.unliteral(a) for a in args], kws)
    return part


def dependencies(path: Path, package: str) -> list[Path]:
    """The file of a module of ``package``, and those of the project that it imports, however indirectly."""
    files = [path]
    for file in files:
        if file not in _sources:
            _sources[file] = file.read_bytes()
        for module, name in _imports(_sources[file]):
            if module.partition(".")[0] in (*_PACKAGES, package):
                found = _file(f"{module}.{name}") or _file(module)
                if found is not None and found not in files:
                    files.append(found)
    return files


class _SourceCache(FunctionCache):
    """numba's cache in numba's choice of folder, with the key in the names of its files."""

    def __init__(self, function: Callable[..., Any], path: Path) -> None:
        super().__init__(function)
        files = dependencies(path, function.__module__.partition(".")[0])
        self._module, self._address = path.stem, (function.__module__, function.__name__)
        self._key = hashlib.sha256(b"\0".join(_sources[file] for file in files)).hexdigest()[:16]
        name = f"{self._module}.{function.__name__}-{self._key}.{sys.implementation.cache_tag}"
        self._cache_file = IndexDataCacheFile(self.cache_path, name, self._key)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        found = super().load_overload(sig, target_context)
        if found is None and not _may_compile.get():
            raise _UncompiledError(*self._address, sig)
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        """Save a kernel, and remove what was compiled from other versions of its module."""
        with contextlib.suppress(OSError):  # a full disk costs the next run time, and this one nothing
            for file in Path(self.cache_path).glob(f"{self._module}.*.nb[ic]"):
                if self._key not in file.name:
                    file.unlink(missing_ok=True)
            super().save_overload(sig, data)


@functools.cache
def _imports(source: bytes) -> list[tuple[str, str]]:
    """The (module, name) of each import that can run. The project has no relative ones."""

    def walk(node: ast.AST) -> Iterator[tuple[str, str]]:
        if isinstance(node, ast.Import):
            yield from ((alias.name, "*") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((node.module or "", alias.name) for alias in node.names)
        elif not isinstance(node, ast.expr):
            for_types = isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING"
            for child in node.orelse if for_types else ast.iter_child_nodes(node):  # type: ignore[attr-defined]
                yield from walk(child)

    return list(walk(ast.parse(source)))


@functools.cache
def _file(module: str) -> Path | None:
    """A module's source file, found without importing it."""
    package, *parts = module.split(".")
    spec = importlib.util.find_spec(package)
    if spec is None or spec.origin is None:
        return None
    stem = Path(spec.origin).parent.joinpath(*parts)
    return next((file for file in (stem / "__init__.py", stem.with_suffix(".py")) if file.is_file()), None)
