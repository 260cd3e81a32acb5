"""What the specifications of both families have in common."""

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, Generic, Self, TypeVar

import numpy as np
import pandas as pd

from mscore.errors import InputError
from mscore.options import fit_settings
from mscore.results.fit import Fit, warn
from mscore.run.runner import Runner

FitType = TypeVar("FitType", bound=Fit)


class Estimable(ABC, Generic[FitType]):
    """A model with its data and priors."""

    @property
    @abstractmethod
    def name(self) -> str:
        """What tables call this specification.

        Examples
        --------
        >>> import msvar
        >>> model = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2)
        >>> model.name
        'BVAR, 2 volatility regimes'
        """

    def fit(
        self,
        *,
        seed: int = 0,
        jobs: int | None = None,
        quick: bool = False,
        precision: float | None = None,
        max_draws: int | None = None,
        progress: bool = False,
        checkpoint: str | os.PathLike[str] | None = None,
        client: Any = None,
    ) -> FitType:
        """Draw from the posterior, and estimate the log marginal data density (MDD).

        Sampling goes on until the checks pass and the estimate is precise enough, or the budget is spent.

        Parameters
        ----------
        seed : int, default 0
            The same seed gives the same numbers for any ``jobs``, ``client`` or ``checkpoint``.
        jobs : int, optional
            Threads to use; the default is every core.
        quick : bool, default False
            Search and draw less. The standard error and the verdict stay true.
        precision : float, optional
            The standard error of the log MDD to aim for.
        max_draws : int, optional
            The most posterior draws (for a VAR, Gibbs sweeps) to make in pursuit of it.
        progress : bool, default False
            Show progress on standard error.
        checkpoint : str or path, optional
            A folder from which an interrupted fit resumes.
        client : distributed.Client, optional
            A Dask client to run on.

        Returns
        -------
        MSVARFit or MSDSGEFit
            Check its ``converged``: a fit that falls short is returned all the same, with a warning.

        Examples
        --------
        >>> import msvar
        >>> model = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2)
        >>> model.fit(seed=0, quick=True).volatility_regimes
        2
        """
        settings = fit_settings(seed, quick, precision, max_draws)
        with Runner(
            self, settings, jobs=jobs, client=client, checkpoint=checkpoint, progress=progress
        ) as run:
            try:
                fit, cautions = self._estimate(settings, run)
            except np.linalg.LinAlgError as error:
                raise InputError(
                    f"The sampler of '{self.name}' broke down ({error}): part of its posterior is narrower "
                    "than rounding error. Look for a series, or a combination of series, that has no shock."
                ) from error
        warn(fit, cautions)
        return fit

    @abstractmethod
    def to_record(self) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
        """JSON values and tables that say everything about the model, for saved fits and fingerprints.

        Returns
        -------
        tuple of dict
            The options as JSON values, and the data as DataFrames by name.

        Examples
        --------
        >>> import msvar
        >>> model = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2)
        >>> description, frames = model.to_record()
        >>> list(frames)
        ['data']
        """

    @classmethod
    @abstractmethod
    def from_record(cls, description: Mapping[str, Any], frames: Mapping[str, pd.DataFrame]) -> Self:
        """The inverse of `to_record`.

        Parameters
        ----------
        description : mapping
            The first part of what `to_record` returned.
        frames : mapping of DataFrame
            The second part.

        Returns
        -------
        MSVAR or MSDSGE
            A specification equal to the recorded one.

        Examples
        --------
        >>> import msvar
        >>> model = msvar.MSVAR("us_monetary", lags=2, volatility_regimes=2)
        >>> msvar.MSVAR.from_record(*model.to_record()).name
        'BVAR, 2 volatility regimes'
        """

    @abstractmethod
    def _estimate(self, settings: dict[str, Any], run: Runner) -> tuple[FitType, list[str]]:
        """The fit, and those of its notes that call for a warning."""
