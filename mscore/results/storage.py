"""Saved fits: one netCDF-4 file, which xarray and ArviZ open and which holds no code.

Format version 1:

==================  ==================================================================================
root attributes     ``msmacro_format``, ``msmacro_version``, ``family``, ``name``, ``seed``, ``log_mdd``,
                    ``std_error``, ``converged``; and as JSON ``model`` (settings, model text and
                    priors), ``settings`` and ``evidence``
``/posterior``      the draws, by ``chain`` and ``draw``
``/observed_data``  the observations that the likelihood scores
``/extras``         whatever else the family keeps, such as the mode
``/inputs/NAME``    the tables that the model was built from
==================  ==================================================================================

Dates are text such as ``1975Q1``, with a ``frequency`` attribute. HDF5 does not notice most changed bytes,
so a SHA-256 sum of the file follows its end, where other readers ignore it.
"""

import hashlib
import importlib
import io
import json
import os
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

import mscore
from mscore.bayes.evidence import Evidence
from mscore.data.missing_codes import vouch
from mscore.errors import InputError
from mscore.run.files import make_folder, write_atomic
from mscore.run.fingerprint import to_json

FORMAT = 1
# A file names its family, and only this table turns that name into classes: the fit's and the model's.
FAMILIES = {
    "msvar": ("msvar:MSVARFit", "msvar:MSVAR"),
    "msdsge": ("msdsge:MSDSGEFit", "msdsge:MSDSGE"),
}
_HDF5 = b"\x89HDF\r\n\x1a\n"
_SEAL = b"msmacro sha256 "
_SEAL_LENGTH = len(_SEAL) + 32


def save_fit(fit: Any, path: str | os.PathLike[str]) -> Path:
    """Write a fit atomically. An existing file is replaced only if it is itself a saved fit."""
    path = Path(path).expanduser()
    if os.path.lexists(path) and not (path.is_file() and _is_sealed(path.read_bytes())):
        raise InputError(f"{path} is not a saved fit, so it is left as it is. Choose another name.")
    make_folder(path.parent)
    buffer = io.BytesIO()
    _to_tree(fit).to_netcdf(buffer, engine="h5netcdf")
    content = buffer.getvalue()
    return write_atomic(path, content + _SEAL + hashlib.sha256(content).digest())


def load_fit(path: str | os.PathLike[str]) -> Any:
    """Read a fit that ``save`` or a command wrote. It has every method of the original.

    Parameters
    ----------
    path : str or path
        The saved fit. The model's files and the data files are not needed.

    Returns
    -------
    MSVARFit or MSDSGEFit
        The fit, with its specification as ``model``.

    Examples
    --------
    >>> import mscore
    >>> import msvar
    >>> fit = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2).fit(quick=True)
    >>> _ = fit.save("monetary.nc")
    >>> mscore.load_fit("monetary.nc").name
    'BVAR, 2 volatility regimes'
    """
    path = Path(path).expanduser()
    tree = _open(path)
    version, family = tree.attrs.get("msmacro_format"), str(tree.attrs.get("family"))
    if version is None:
        raise InputError(f"{path} is a netCDF file, but not a fit saved by msmacro.")
    if str(version) != str(FORMAT) or family not in FAMILIES:
        raise InputError(
            f"{path} was saved by a newer msmacro ({tree.attrs.get('msmacro_version')}: format {version}, "
            f"family {family}). Version {mscore.__version__} reads format {FORMAT}: upgrade to load it."
        )
    fit_class, spec_class = map(_resolve, FAMILIES[family])
    try:
        description, settings, evidence = (
            json.loads(tree.attrs[k]) for k in ("model", "settings", "evidence")
        )
        frames = {name: _to_frame(node.to_dataset()) for name, node in tree["inputs"].children.items()}
        posterior, extras = (_with_dates(tree[name].to_dataset()) for name in ("posterior", "extras"))
        spec = spec_class.from_record(description, frames)
        return fit_class(spec, posterior, Evidence.from_dict(evidence), settings, extras)
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged: part of the fit is missing or altered ({error}).") from error


def _is_sealed(content: bytes) -> bool:
    return content[-_SEAL_LENGTH:].startswith(_SEAL)


def _open(path: Path) -> xr.DataTree:
    """Read the whole file. One that another program has rewritten has no sum, and is taken as it is."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the saved fit {path}: {error.strerror}.") from None
    if _is_sealed(content):
        if hashlib.sha256(content[:-_SEAL_LENGTH]).digest() != content[-32:]:
            raise InputError(f"{path} is damaged: its content does not match its checksum.")
    elif not content.startswith(_HDF5):
        raise InputError(f"{path} is not a saved fit: it is {'not a netCDF-4 file' if content else 'empty'}.")
    try:
        with xr.open_datatree(io.BytesIO(content), engine="h5netcdf") as tree:
            return tree.load()
    except (OSError, LookupError, RuntimeError, ValueError) as error:
        raise InputError(f"{path} is damaged or cut short ({error}).") from None


def _resolve(name: str) -> Any:
    module, _, attribute = name.partition(":")
    return getattr(importlib.import_module(module), attribute)


def _to_tree(fit: Any) -> xr.DataTree:
    ancestors = {cls.__name__ for cls in type(fit).__mro__}
    (family,) = (name for name, (cls, _) in FAMILIES.items() if cls.partition(":")[2] in ancestors)
    description, frames = fit.model.to_record()
    header = {
        "msmacro_format": FORMAT,
        "msmacro_version": mscore.__version__,
        "family": family,
        "name": fit.name,
        "seed": str(fit.settings["seed"]),
        "log_mdd": fit.log_mdd,
        "std_error": fit.std_error,
        "converged": int(fit.converged),
        "model": to_json(description),
        "settings": to_json(fit.settings),
        "evidence": to_json(fit.evidence.to_dict()),
    }
    groups = {
        "posterior": fit.posterior,
        "observed_data": _from_frame(fit.observations),
        "extras": fit.extras,
        "inputs": xr.Dataset(),
        **{f"inputs/{name}": _from_frame(frame) for name, frame in frames.items()},
    }
    return xr.DataTree.from_dict(
        {"/": xr.Dataset(attrs=header), **{k: _storable(v) for k, v in groups.items()}}
    )


def _from_frame(frame: pd.DataFrame) -> xr.Dataset:
    """Series names are labels rather than netCDF names, which could not hold every character."""
    labels = {"date": frame.index.rename("date"), "variable": [str(name) for name in frame.columns]}
    return xr.Dataset({"data": (("date", "variable"), frame.to_numpy(dtype=float))}, labels)


def _to_frame(dataset: xr.Dataset) -> pd.DataFrame:
    index = _with_dates(dataset).indexes["date"]
    if index.dtype.kind == "i" and len(index) and (index[1:] - index[:-1] == 1).all():
        index = pd.RangeIndex(index[0], index[-1] + 1, name="date")
    return vouch(pd.DataFrame(dataset["data"].to_numpy(), index, dataset["variable"].to_numpy().tolist()))


def _storable(dataset: xr.Dataset) -> xr.Dataset:
    """Turn periods into text, and compress the larger arrays."""
    dataset = dataset.drop_encoding()
    for name, index in list(dataset.indexes.items()):
        if isinstance(index, pd.PeriodIndex):
            dataset[name] = (name, [str(period) for period in index], {"frequency": index.freqstr})
        elif index.dtype.kind == "O":
            dataset[name] = (name, index.tolist())
    for array in dataset.data_vars.values():
        if array.dtype.kind in "biuf" and array.size >= 10_000:
            array.encoding.update(zlib=True, complevel=1, shuffle=True)
    return dataset


def _with_dates(dataset: xr.Dataset) -> xr.Dataset:
    dates = {
        name: pd.PeriodIndex(labels.to_numpy().tolist(), freq=labels.attrs["frequency"], name=name)
        for name, labels in dataset.coords.items()
        if "frequency" in labels.attrs
    }
    return dataset.drop_encoding().assign_coords(dates)
