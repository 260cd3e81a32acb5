"""A DSGE model, its data and its regimes: the thing that is estimated."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from mscore._types import Floats
from mscore.bayes.priors import Prior
from mscore.errors import InputError
from mscore.markov.specification import Chain, rebuild
from mscore.messages import listing, notice
from mscore.options import one_of, whole_number
from mscore.results.estimable import Estimable
from mscore.run.runner import Runner
from msdsge.api.fit import MSDSGEFit, MSDSGEPoint
from msdsge.api.model import Model, load
from msdsge.estimation.chains import CONVENTIONS, from_chains, from_shorthand
from msdsge.estimation.data import Sample, select_sample
from msdsge.estimation.estimate import estimate
from msdsge.estimation.specification import Specification
from msdsge.language.definition import Definition
from msdsge.language.options import INITS
from msdsge.language.sidecar import without_regime

Values: TypeAlias = Mapping[str, float] | pd.Series | None


class MSDSGE(Estimable[MSDSGEFit]):
    """A first-order DSGE model in which shocks' standard deviations, or any parameters, follow Markov chains.

    Parameters
    ----------
    model : Model, str or path
        From `msdsge.load`, or a gallery name or .mod file to load.
    data : DataFrame, path or str, optional
        A table with a column for each observable, or anything that `mscore.read_data` takes. Missing values
        inside the sample are allowed. The default is the data that the model's files name.
    switching : str, list of str or list of lists, optional
        The shocks whose volatility switches together; or one list of shocks for each of several independent
        chains. The default is the sidecar's choice, or else every shock.
    regimes : int or list of int, default 1
        The number of regimes, or one number for each chain.
    volatility_regimes : int or list of int, optional
        Another name for ``regimes``, as in `msvar.MSVAR`.
    chains : list of Chain, optional
        A list of `mscore.Chain` in place of the three options before it. Its ``variances`` name shocks, and
        its ``coefficients`` parameters.
    prior : {"default", "adaptive"}
        "default" gives each regime the file's prior. "adaptive" gives that to a shock's usual size, keeps the
        regimes apart, and is the one for counting them. With one regime the two are the same.
    priors : mapping, optional
        Priors in place of the file's, by the name of a parameter or of one regime's copy, such as
        ``{"psi_pi[2]": {"shape": "gamma", "mean": 1, "sd": 0.4}}``. Each is written as in a sidecar.
    init : {"stationary", "diffuse", "wide"}, optional
        "stationary" starts the filter from the unconditional distribution, "diffuse" adds a flat prior on
        unit roots, and "wide" takes a covariance of 10 I. The default is what the .mod file asks for, or else
        "stationary".
    presample : int, optional
        How many first periods are filtered but not scored. The default is the .mod file's, or 0.
    name : str, optional
        What tables call this specification.

    Examples
    --------
    >>> import mscore, msdsge
    >>> policy = mscore.Chain(2, coefficients=["psi_pi", "psi_y"], name="policy")
    >>> msdsge.MSDSGE("nk", "us_monetary", chains=[policy, mscore.Chain(2, variances="all")]).name
    'DSGE nk, 2 regimes of psi_pi, psi_y and 2 regimes of volatility'
    """

    _chains_as_given: Sequence[Chain] | None = None

    def __init__(
        self,
        model: Model | str | os.PathLike[str],
        data: Any = None,
        *,
        switching: str | Sequence[str] | Sequence[Sequence[str]] | None = None,
        regimes: int | Sequence[int] = 1,
        volatility_regimes: int | Sequence[int] | None = None,
        chains: Sequence[Chain] | None = None,
        prior: str = "default",
        priors: Mapping[str, Prior | Mapping[str, Any]] | None = None,
        init: str | None = None,
        presample: int | None = None,
        name: str | None = None,
    ) -> None:
        model = model if isinstance(model, Model) else load(model)
        definition, options = model.definition, model.definition.options
        for message in (*options.unsupported, *(options.unsupported_init if init is None else ())):
            raise InputError(message)
        init = (options.init or "stationary") if init is None else init
        if init not in INITS.values():
            raise InputError(f'init must be "stationary", "wide" or "diffuse", not {init!r}.')
        presample = whole_number("presample", options.presample if presample is None else presample, 0)
        sample = select_sample(definition, data, presample)
        prior, self._chains_as_given = one_of(prior, "prior", list(CONVENTIONS)), chains
        if volatility_regimes is not None and regimes != 1:
            raise InputError("volatility_regimes is another name for regimes. Give only one of them.")
        regimes = regimes if volatility_regimes is None else volatility_regimes
        if chains is None:
            usual = list(definition.compiled.sidecar.switching) or model.shocks
            saved = from_shorthand(usual if switching is None else switching, regimes, model.shocks)
        elif switching is None and regimes == 1:
            saved = from_chains(chains, definition, sample.frame.index, prior)
        else:
            raise InputError("Give either chains or switching and regimes: each Chain has its own options.")
        given = _read_priors(definition, {} if priors is None else priors)
        self.specification = spec = Specification(
            definition, sample, saved, init, presample, name, prior, given
        )
        vector = spec.vector
        if unused := [key for key in given if key not in vector.names and key not in vector.copies]:
            notice(f"{self.name} has no such regime, so these priors are not used: {listing(unused)}.")
        for chain in (chain for chain in vector.chains if chain.kinds.any() and spec.adaptive):
            notice(
                f"The regimes of chain {chain.law.name!r} have priors of their own, which they keep. Only "
                "its transitions have the adaptive prior."
            )
        sizes = [definition.form.stderr_inputs[shock] for shocks in spec.switching for shock in shocks]
        if calibrated := [
            x for x in sizes if not all({x, copy} & {*spec.all_priors} for copy in vector.copies[x])
        ]:
            notice(
                f"{', '.join(calibrated)}: calibrated in the model but estimated in each "
                "regime, with an inverse gamma prior (shape 2) whose mean is the calibrated value."
            )

    @property
    def name(self) -> str:
        """What tables call this specification.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> spec.name
        'DSGE nk, 2 volatility regimes'
        """
        return self.specification.name

    @property
    def model(self) -> Model:
        """The economic model.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> spec.model.name
        'nk'
        """
        return Model(self.specification.model)

    @property
    def data(self) -> pd.DataFrame:
        """The sample, presample included.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> spec.data.shape
        (243, 3)
        """
        return self.specification.sample.frame.copy()

    @property
    def observations(self) -> pd.DataFrame:
        """The rows that the likelihood scores: the data less the presample.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> len(spec.replace(presample=4).observations)
        239
        """
        return self.data.iloc[self.specification.presample :]

    @property
    def init(self) -> str:
        """How the filter starts: "stationary", "wide" or "diffuse".

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> spec.init
        'stationary'
        """
        return self.specification.init

    @property
    def presample(self) -> int:
        """How many first periods are filtered but not scored.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> spec.presample
        0
        """
        return self.specification.presample

    @property
    def parameter_names(self) -> list[str]:
        """What is estimated. "sigma[2]" is sigma in regime 2; "p[1,2]" the chance of moving from 1 to 2.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> spec.parameter_names[-6:]
        ['sigma_monetary[1]', 'sigma_monetary[2]', 'p[1,1]', 'p[1,2]', 'p[2,1]', 'p[2,2]']
        """
        return list(self.specification.vector.names)

    @property
    def priors(self) -> dict[str, Prior]:
        """The marginal prior of each of `parameter_names`.

        The adaptive prior's have no closed form, so those of a chain's parameters are approximations.
        `log_prior` is exact.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> spec.priors["rho_r"].describe()
        'Beta(5.833, 2.5)'
        """
        vector = self.specification.vector
        return {name: prior for name, prior in vector.priors.items() if name not in vector.without_prior}

    def replace(self, **changes: Any) -> "MSDSGE":
        """The same specification with some of the constructor's arguments changed.

        Parameters
        ----------
        **changes
            Any arguments of `MSDSGE`.

        Returns
        -------
        MSDSGE
            A new specification. This one stays as it is.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> spec.replace(regimes=3).name
        'DSGE nk, 3 volatility regimes'
        """
        spec = self.specification
        arguments = {"model": self.model, "data": spec.sample, "init": spec.init, "presample": spec.presample}
        arguments |= {"prior": spec.prior, "priors": spec.priors}
        options = [*arguments, "switching", "regimes", "volatility_regimes", "chains", "name"]
        for option in changes.keys() - options:
            raise InputError(f"MSDSGE has no option {option!r}. It has {', '.join(options)}.")
        if "chains" not in changes and spec.chains and "shocks" in spec.chains[0]:
            arguments["switching"] = [chain["shocks"] for chain in spec.chains]
            arguments["regimes"] = (
                1 if "volatility_regimes" in changes else [c["regimes"] for c in spec.chains]
            )
        elif spec.chains and "chains" not in changes:
            # What was left to the prior's defaults is left to those of another.
            given = self._chains_as_given if "prior" in changes else None
            arguments["chains"] = given or [rebuild(chain) for chain in spec.chains]
        return MSDSGE(**{"name": spec.title, **arguments, **changes})

    def loglik(self, values: Values = None) -> float:
        """The log likelihood, by Kim's filter. With one regime that is the Kalman filter.

        With known dates it is the likelihood given them. Where there is none, an `mscore.InputError` says
        why.

        Parameters
        ----------
        values : mapping or pandas.Series, optional
            Parameter values by name, such as ``{"psi_pi[2]": 0.9, "p[1,1]": 0.95}``. A plain name sets every
            regime. The rest keep the model's values, and transition probabilities share what is left of their
            row.

        Returns
        -------
        float
            The sum over the rows of `observations`.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> round(spec.loglik(), 2)
        -1407.64
        >>> round(spec.loglik({"sigma_monetary[1]": 0.12, "sigma_monetary[2]": 0.48, "p[1,1]": 0.95}), 2)
        -1372.23
        """
        spec, theta = self._locate(values)
        return spec.loglik(theta)

    def log_prior(self, values: Values = None) -> float:
        """The normalised log prior density.

        With known dates it is the prior given them. Its constant is then simulated, as is the adaptive
        prior's.

        Parameters
        ----------
        values : mapping or pandas.Series, optional
            Parameter values by name, such as ``{"psi_pi[2]": 0.9, "p[1,1]": 0.95}``. A plain name sets every
            regime. The rest keep the model's values, and transition probabilities share what is left of their
            row.

        Returns
        -------
        float
            Minus infinity outside the prior's support.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> round(spec.log_prior(), 2)
        -11.77
        """
        return self.specification.log_prior(self._locate(values)[1])

    def at(self, values: Values = None) -> MSDSGEPoint:
        """Analyse the model at one parameter point, with no estimation.

        Parameters
        ----------
        values : mapping or pandas.Series, optional
            Parameter values by name, such as ``{"psi_pi[2]": 0.9, "p[1,1]": 0.95}``. A plain name sets every
            regime. The rest keep the model's values, and transition probabilities share what is left of their
            row.

        Returns
        -------
        MSDSGEPoint
            It has the analysis methods of a fit.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> spec.at({"sigma_monetary[2]": 0.5}).parameters["sigma_monetary[2]"].item()
        0.5
        """
        spec, theta = self._locate(values)
        spec.loglik(theta)
        return MSDSGEPoint(self if spec is self.specification else self._holding(spec), theta)

    def determinate_mass(self) -> pd.Series:
        """The prior probability that the model has a steady state and one stable solution.

        Elsewhere the likelihood is zero, and ``log_mdd`` is not renormalised for that.

        Returns
        -------
        pandas.Series
            The ``mass`` and its ``std_error``, from draws of the prior with a fixed seed.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> loose = spec.replace(priors={"psi_pi": {"shape": "gamma", "mean": 1.5, "sd": 0.5}})
        >>> round(float(loose.determinate_mass()["mass"]), 1)
        0.9
        """
        found = self.specification.determinate_mass
        return np.exp(found.log_mdd) * pd.Series({"mass": 1.0, "std_error": found.std_error})

    def plot_determinacy(
        self,
        x: str,
        y: str,
        values: Values = None,
        ax: Any = None,
        *,
        xlim: tuple[float, float] | None = None,
        ylim: tuple[float, float] | None = None,
    ) -> Any:
        """Shade the values of two parameters at which the model has one stable solution.

        Parameters
        ----------
        x : str
            The parameter on the horizontal axis, such as ``"psi_pi[2]"``.
        y : str
            The parameter on the vertical axis.
        values : mapping or pandas.Series, optional
            Parameter values by name, such as ``{"psi_pi[2]": 0.9, "p[1,1]": 0.95}``. A plain name sets every
            regime. The rest keep the model's values, and transition probabilities share what is left of their
            row.
        ax : Axes, optional
            By default that of a new figure.
        xlim : tuple of float, optional
            The horizontal range. By default a little wider than the prior.
        ylim : tuple of float, optional
            The vertical range, likewise.

        Returns
        -------
        Axes
            With the other parameters held at ``values``.

        Examples
        --------
        >>> import msdsge
        >>> spec = msdsge.MSDSGE(msdsge.load("nk", parameters="estimated"), regimes=2)
        >>> ax = spec.plot_determinacy("psi_pi", "psi_y", xlim=(0.5, 2))
        """
        from msdsge.api.determinacy import plot

        return plot(*self._locate(values), (x, y), (xlim, ylim), ax=ax)

    def _estimate(self, settings: dict[str, Any], run: Runner) -> tuple[MSDSGEFit, list[str]]:
        posterior, evidence, extras, cautions = estimate(self.specification, settings, run)
        return MSDSGEFit(self, posterior, evidence, settings, extras), cautions

    def __repr__(self) -> str:
        return f"<MSDSGE {self.name}: {len(self.data)} periods, {len(self.parameter_names)} parameters>"

    def _locate(self, values: Values) -> tuple[Specification, Floats]:
        return self.specification.locate(dict(values if values is not None else {}))

    @classmethod
    def _holding(cls, specification: Specification) -> Self:
        spec = object.__new__(cls)
        spec.specification = specification
        return spec

    def to_record(self) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
        spec = self.specification
        description: dict[str, Any] = {
            "name": spec.title,
            "model": spec.model.to_dict(),
            "chains": spec.chains,
            "init": spec.init,
            "presample": spec.presample,
            "first_row": spec.sample.first_row,
        }
        description |= {"prior": spec.prior} if spec.adaptive else {}
        description |= {"priors": [[k, x.to_dict()] for k, x in spec.priors.items()]} if spec.priors else {}
        return description, {"data": spec.sample.frame}

    @classmethod
    def from_record(cls, description: Mapping[str, Any], frames: Mapping[str, pd.DataFrame]) -> Self:
        sample = Sample(frames["data"], description["first_row"])
        options = [description[key] for key in ("chains", "init", "presample", "name")]
        options.append(description.get("prior", "default"))
        options.append({name: Prior.from_dict(prior) for name, prior in description.get("priors", ())})
        return cls._holding(Specification(Definition.from_dict(description["model"]), sample, *options))

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_record, self.to_record()


def _read_priors(model: Definition, priors: Any) -> dict[str, Prior]:
    if not isinstance(priors, Mapping):
        raise InputError(f"priors must map names of parameters to priors, not be a {type(priors).__name__}.")
    found = {}
    for name, prior in priors.items():
        model.position(without_regime(str(name)))
        if not isinstance(prior, Prior | Mapping):
            raise InputError(
                f"The prior of '{name}' must be like {{'shape': 'gamma', 'mean': 1, 'sd': 0.4}}, "
                f"not {prior!r:.40}."
            )
        try:
            found[name] = prior if isinstance(prior, Prior) else Prior.from_dict(prior)
        except InputError as error:
            raise InputError(f"priors[{name!r}]: {error}") from None
    return found
