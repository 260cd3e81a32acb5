"""The numbers that can be set or estimated: their names, values and priors."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field

from mscore.bayes.priors import Prior
from msdsge.language.calibration import Calibration, Value
from msdsge.language.estimated import initial_value, read_prior
from msdsge.language.options import prior_truncation
from msdsge.language.sidecar import Sidecar
from msdsge.language.source import Place, listing
from msdsge.language.syntax import Syntax, Target

_PREFIXES = {"stderr": "stderr", "corr": "corr", "covariance": "cov"}


@dataclass
class Inputs:
    """All keyed by the input's name, except ``names``. ``initial`` is where Dynare's estimation starts."""

    names: dict[Target, str] = field(default_factory=dict)
    values: dict[str, Value] = field(default_factory=dict)
    priors: dict[str, Prior] = field(default_factory=dict)
    initial: dict[str, float] = field(default_factory=dict)
    without_prior: dict[str, Place] = field(default_factory=dict)

    def left_behind(self, changed: Collection[str]) -> list[str]:
        """The inputs that were computed from one of ``changed``, and do not follow it."""
        return [
            name
            for name, value in self.values.items()
            if name not in changed and not value.sources.isdisjoint(changed)
        ]


def collect_inputs(syntax: Syntax, calibration: Calibration, sidecar: Sidecar) -> Inputs:
    """Parameters that steady_state_model does not set, then standard deviations, then correlations."""
    derived = {row.name: row.place for row in syntax.steady_state_model or ()}
    values = dict(calibration.values)
    rows = {target: row for target, row in calibration.rows.items() if not {*target[1:]} & {*sidecar.drop}}
    for target, row in list(rows.items()):
        if target[0] == "parameter" and target[1] in derived:
            problem = f"'{target[1]}' cannot be estimated, because {derived[target[1]]} overwrites it."
            calibration.unsupported.append(row.place.message(problem))
            del rows[target]
    places = {target: entry.place for target, entry in (rows | values).items() if target[0] != "parameter"}
    noisy = _measured_with_error(syntax, places)
    singles = [
        *syntax.names("shock"),
        *noisy,
        *(name for name in syntax.observables if name in sidecar.stderr_names),
    ]
    singles = [name for name in dict.fromkeys(singles) if name not in sidecar.drop]
    inputs = Inputs()
    for name in syntax.names("parameter"):
        if name not in derived:
            inputs.names["parameter", name] = name
    for name in singles:
        _name(inputs, syntax, ("stderr", name), sidecar)
    for target in places:
        if len(target) == 3 and {*target[1:]} <= {*singles}:
            pair = _as_correlation(target, values, rows, inputs, sidecar)
            if pair not in inputs.names:
                _name(inputs, syntax, pair, sidecar)
    tail = prior_truncation(calibration)
    for target, name in inputs.names.items():
        unset = math.nan if target[0] == "parameter" or target in rows else 0.0
        inputs.values[name] = values.get(target, Value(unset, syntax.declared[target[1]].place))
    for target, row in rows.items():
        if target not in inputs.names:
            continue
        name = inputs.names[target]
        calibrated = inputs.values[name].number
        inputs.initial[name] = initial_value(row, calibrated if calibration.use_calibration else math.nan)
        if math.isnan(calibrated):
            inputs.values[name] = Value(inputs.initial[name], row.place)
        if row.shape:
            inputs.priors[name] = read_prior(row, correlation=target[0] == "corr", tail=tail)
        else:
            inputs.without_prior[name] = row.place
    return inputs


def _measured_with_error(syntax: Syntax, places: dict[Target, Place]) -> list[str]:
    found = {name: place for target, place in places.items() for name in target[1:]}
    unobserved = [
        name for name in found if syntax.kind(name) == "variable" and name not in syntax.observables
    ]
    if unobserved:
        problem = f"a measurement error needs its variable in varobs, which lacks {listing(unobserved)}."
        raise found[unobserved[0]].error(problem)
    return [name for name in syntax.observables if name in found]


def _name(inputs: Inputs, syntax: Syntax, target: Target, sidecar: Sidecar) -> None:
    taken = inputs.names.values()
    name = "_".join((_PREFIXES[target[0]], *target[1:]))
    if name in syntax.declared or name in taken:
        name = f"{_PREFIXES[target[0]]}({','.join(target[1:])})"
    if target[0] == "stderr" and target[1] in sidecar.stderr_names:
        name = sidecar.stderr_names[target[1]]
        if name in syntax.declared or name in taken:
            raise sidecar.error("stderr_names", f"the name '{name}' is already taken.")
    inputs.names[target] = name


def _as_correlation(
    target: Target, values: dict[Target, Value], rows: Collection[Target], inputs: Inputs, sidecar: Sidecar
) -> Target:
    """A covariance becomes a correlation, unless it must stay fixed while a standard deviation is estimated."""
    pair, singles = ("corr", *target[1:]), [("stderr", name) for name in target[1:]]
    moving = any(single in rows or inputs.names[single] in sidecar.priors for single in singles)
    if target[0] == "corr" or (moving and pair not in rows):
        return target
    covariance = values[target]
    product = math.prod(values[single].number if single in values else 0.0 for single in singles)
    if abs(covariance.number) > product * (1 + 1e-12) and pair not in rows:
        raise covariance.place.error("this covariance is larger than the two standard deviations allow.")
    values[pair] = covariance._replace(number=covariance.number / product if product else 0.0)
    return pair
