"""Fitting a list of specifications, so that an interrupted study does not start again."""

import contextlib
import inspect
import itertools
import os
import sys
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import mscore
from mscore.errors import EstimationWarning, InputError, InputNotice
from mscore.messages import notice
from mscore.options import one_of
from mscore.results.fit import warn
from mscore.results.storage import load_fit, save_fit
from mscore.run.cluster import Cluster
from mscore.run.files import make_folder, safe_name
from mscore.run.fingerprint import Spec, fingerprint

_NO_EFFECT_ON_NUMBERS = ("jobs", "progress", "checkpoint", "client")


class FailedFit(NamedTuple):
    """What stands for the fit of the model of this ``name``, which stopped with the error ``cause``."""

    name: str
    cause: str


def fit_all(
    specs: Iterable[Spec],
    *,
    folder: str | os.PathLike[str] | None = None,
    failures: str = "raise",
    **options: Any,
) -> list[Any]:
    """Fit several specifications, so that an interrupted study does not start again.

    Parameters
    ----------
    specs : iterable of MSVAR or MSDSGE
        The specifications.
    folder : str or path, optional
        Each fit is saved there under its name and a fingerprint of its data, model and settings, and is
        checkpointed while it runs. Calling again loads the finished fits and resumes the rest.
    failures : {"raise", "keep"}, default "raise"
        Whether a model that cannot be fitted stops the rest. With "keep" its place in the list holds its
        ``name`` and the ``cause``, and `compare` reports those beside the other fits.
    **options
        Those of ``fit``. With ``client=``, a Dask client, each specification goes to a worker. If only one is
        to be fitted, its sampler's chains are spread over the workers instead.

    Returns
    -------
    list of Fit
        In the order of ``specs``.

    Examples
    --------
    >>> import mscore, msvar
    >>> models = [msvar.MSVAR("us_monetary", lags=2, volatility_regimes=k) for k in (1, 2)]
    >>> [fit.name for fit in mscore.fit_all(models, folder="fits", quick=True)]
    ['BVAR, constant', 'BVAR, 2 volatility regimes']
    """
    specs, keep = list(specs), one_of(failures, "failures", ("raise", "keep")) == "keep"
    keys = [_key(spec, options) for spec in specs]
    store = None if folder is None else _Store(folder)
    pending = dict(zip(keys, specs, strict=True))
    fits: dict[str, Any] = {}

    def announce(fit: Any, source: str = "") -> None:
        if options.get("progress"):
            verdict = "" if fit.converged else ", not converged"
            result = f"log MDD {fit.log_mdd:.2f} (standard error {fit.std_error:.2f}{verdict})"
            print(f"{fit.name}: {result}{source}", file=sys.stderr, flush=True)

    def options_for(key: str) -> dict[str, Any]:
        if store is None or options.get("checkpoint") is not None:
            return options
        return {**options, "checkpoint": store.checkpoint(key)}

    def finish(key: str, fit: Any) -> None:
        fits[key] = fit
        if isinstance(fit, FailedFit):
            return
        if store is not None:
            store.keep(key, fit)
        announce(fit)

    for key, spec in list(pending.items()):
        if store is not None and (fit := store.find(key, spec)) is not None:
            fits[key] = fit
            del pending[key]
            announce(fit, ", from the saved fit")
            warn(fit)  # its own warning was given in an earlier run

    if options.get("client") is not None and len(pending) > 1:
        order, cluster = list(pending), Cluster(options["client"])
        tasks = [(pending[key], _for_worker(options_for(key)), mscore.__version__, keep) for key in order]
        if options.get("progress"):
            print(f"Sending {len(tasks)} specifications to the workers", file=sys.stderr, flush=True)

        def receive(position: int, fit: Any) -> None:
            finish(order[position], fit)
            if not isinstance(fit, FailedFit):
                warn(fit)  # its own warning stayed on the worker

        cluster.spread(_fit_on_worker, dict(enumerate(tasks)), receive)
    else:
        for key, spec in pending.items():
            finish(key, _fit(spec, options_for(key), keep))
    failed = [fit for fit in fits.values() if isinstance(fit, FailedFit)]
    if failed and len(failed) == len(fits):  # There is nothing to keep, and the cause is probably shared.
        raise InputError(failed[0].cause)
    for name, cause in failed:
        notice(f"{name} could not be fitted. {cause}", EstimationWarning)
    return [fits[key] for key in keys]


def _fit(spec: Spec, options: Mapping[str, Any], keep: bool) -> Any:
    try:
        return spec.fit(**options)
    except InputError as error:
        if not keep:
            error.add_note('With failures="keep", fit_all goes on to the other models.')
            raise
        return FailedFit(spec.name, str(error))


def _key(spec: Spec, options: Mapping[str, Any]) -> str:
    """The fingerprint of a request, the same whether a default is spelled out or not."""
    if not hasattr(spec, "to_record"):
        raise InputError(f"fit_all takes MSVAR and MSDSGE specifications, not a {type(spec).__name__}.")
    request = inspect.signature(spec.fit).bind(**options)
    request.apply_defaults()
    settings = {name: value for name, value in request.arguments.items() if name not in _NO_EFFECT_ON_NUMBERS}
    return fingerprint(spec, settings)[:12]


class _Store:
    """A folder of saved fits, and of the checkpoints of those that are not finished."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._folder = make_folder(folder)

    def find(self, key: str, spec: Spec) -> Any:
        """Return the saved fit, or None. A file of its name that cannot be used is renamed, not lost."""
        path = self._path(key, spec.name)
        if not os.path.lexists(path):
            return None
        try:
            fit = load_fit(path)
            if fingerprint(fit.model, {}) == fingerprint(spec, {}):
                return fit
            cause = f"{path} holds another model."
        except InputError as error:
            cause = str(error)
        names = (path.with_suffix(f".unused-{count}") for count in itertools.count(1))
        aside = path.rename(next(name for name in names if not os.path.lexists(name)))
        warnings.warn(f"{cause} It is now {aside.name}, and the fit is run again.", InputNotice, stacklevel=3)
        return None

    def checkpoint(self, key: str) -> Path:
        return self._folder / "checkpoints" / key

    def keep(self, key: str, fit: Any) -> None:
        """Save a fit, and only then remove its checkpoint."""
        save_fit(fit, self._path(key, fit.name))
        checkpoint = self.checkpoint(key)
        with contextlib.suppress(OSError):  # a folder that holds anything else stays
            for file in checkpoint.glob("*.checkpoint"):
                file.unlink()
            checkpoint.rmdir()
            checkpoint.parent.rmdir()

    def _path(self, key: str, name: str) -> Path:
        return self._folder / f"{safe_name(name)}-{key}.nc"


def _for_worker(options: Mapping[str, Any]) -> dict[str, Any]:
    checkpoint = options.get("checkpoint")
    folder = None if checkpoint is None else make_folder(checkpoint).resolve()
    return {**options, "client": None, "progress": False, "checkpoint": folder}


def _fit_on_worker(spec: Spec, options: Mapping[str, Any], version: str, keep: bool) -> Any:
    """Fit on the worker's own threads, with a checkpoint if the worker shares the client's file system."""
    from distributed import get_worker

    if version != mscore.__version__:
        raise InputError(f"A Dask worker has msmacro {mscore.__version__} and the client has {version}.")
    folder = options["checkpoint"]
    checkpoint = folder if folder is not None and folder.is_dir() else None
    jobs = options.get("jobs") or get_worker().state.nthreads
    return _fit(spec, {**options, "checkpoint": checkpoint, "jobs": jobs}, keep)
