"""What a family tells the shared report and comparison about a fit."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple

from mscore._types import Recessions
from mscore.bayes.evidence import Estimate


class Correction(NamedTuple):
    """What to add to a log MDD for an approximate filter, and whether its standard error can be relied on."""

    value: float
    std_error: float
    reliable: bool


class FlatStart(NamedTuple):
    """A diffuse start that absorbs observations in the first ``periods``. Its constant is the ``model``'s."""

    periods: int
    model: Any


@dataclass(frozen=True)
class Outline:
    """What a family tells the standard report about a fit.

    Attributes
    ----------
    chains : a title for each chain that has several regimes, and the ``chain=`` argument that selects it.
    variables : those that figures show.
    numbering : by title, how the chains that do not run from calm to volatile are numbered.
    settings : the model's settings in words.
    findings : gives further sentences for the top of the report.
    sections : gives further sections, which come before the diagnostics.
    exogenous : whether ``irf(exogenous=True)`` has anything to give.
    adaptive : whether the prior is the one that counts regimes.
    regimes : the joint regimes whose responses figures show, if not the first and the last.
    renormalised : whether this fit has any comparison rank by the MDD over the mass that ``log_mass`` gives.
    log_mass : gives the log of the prior's mass where the model has a solution.
    correction : gives the filter's error, if the likelihood is an approximation.
    improper : gives the `FlatStart`, if the MDD holds one's arbitrary constant.
    log_jacobian : what makes the log MDD that of the observations as given, if the model scores their logs.
    from_sample : what the model takes from the series before it scores them, such as their "means".
    other_parts : gives what else than the shocks makes forecasts err.
    """

    chains: Mapping[str, Any]
    variables: list[str]
    numbering: Mapping[str, str] = field(default_factory=dict)
    settings: Mapping[str, str] = field(default_factory=dict)
    findings: Callable[[], list[str]] = list
    sections: Callable[[Recessions], list[Any]] = lambda _: []
    _: KW_ONLY
    exogenous: bool = False
    adaptive: bool = False
    regimes: Sequence[Any] = ()
    renormalised: bool = False
    log_mass: Callable[[], Estimate] = lambda: Estimate(0.0, 0.0)
    correction: Callable[[], Correction] | None = None
    improper: Callable[[], FlatStart | None] = lambda: None
    log_jacobian: float = 0.0
    from_sample: Sequence[str] = ()
    other_parts: Callable[[], list[str]] = list
