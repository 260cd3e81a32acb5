"""What running and saving need from a model specification, and the fingerprint that identifies a run."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
import pandas as pd

import mscore


class Spec(Protocol):
    """A model with its data and priors: ``MSVAR`` or ``MSDSGE``."""

    @property
    def name(self) -> str: ...

    def fit(self, *args: Any, **options: Any) -> Any: ...

    def to_record(self) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]: ...


def to_json(value: Any) -> str:
    """Encode as JSON, NumPy values included. Key order is kept, since the order of priors has meaning."""

    def plain(item: Any) -> Any:
        if isinstance(item, np.ndarray | np.generic):
            return item.tolist()
        if isinstance(item, Mapping):
            return dict(item)
        raise TypeError(f"{type(item).__name__} is not a JSON value")

    return json.dumps(value, default=plain)


def fingerprint(spec: Spec, settings: Mapping[str, Any]) -> str:
    """Return a SHA-256 sum of everything that decides a fit's numbers: model, data, settings and version."""
    description, frames = spec.to_record()
    header = [mscore.__version__, type(spec).__name__, description, sorted(settings.items())]
    digest = hashlib.sha256(to_json(header).encode())
    for name, frame in sorted(frames.items()):
        labels = [name, [str(label) for label in frame.index], [str(label) for label in frame.columns]]
        values = frame.to_numpy(dtype=float)
        digest.update(to_json(labels).encode())
        digest.update(np.where(np.isnan(values), np.nan, values).astype("<f8").tobytes())  # one NaN pattern
    return digest.hexdigest()
