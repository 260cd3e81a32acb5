"""The numbers that can be set or estimated: their names, values and priors."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import partial

from mscore.bayes.priors import Prior
from mscore.messages import listing
from msdsge.language.calibration import Calibration, Row, Value
from msdsge.language.estimated import initial_value, read_prior
from msdsge.language.options import prior_truncation
from msdsge.language.sidecar import Sidecar
from msdsge.language.source import Place
from msdsge.language.syntax import Syntax, Target

_PREFIXES = {"stderr": "stderr", "corr": "corr", "covariance": "cov"}


@dataclass
class Inputs:
    """All keyed by the input's name, except ``names``.

    For each estimated input: its prior (None under maximum likelihood), the ``initial`` value from which
    Dynare's estimation starts, and the place of its row. ``unbounded`` has the rows' priors as Dynare's
    sampler sees them, without the rows' bounds.
    """

    names: dict[Target, str] = field(default_factory=dict)
    values: dict[str, Value] = field(default_factory=dict)
    priors: dict[str, Prior | None] = field(default_factory=dict)
    unbounded: dict[str, Prior] = field(default_factory=dict)
    initial: dict[str, float] = field(default_factory=dict)
    places: dict[str, Place] = field(default_factory=dict)

    def left_behind(self, changed: Collection[str]) -> list[str]:
        """The inputs that were computed from one of ``changed``, directly or not, and do not follow it."""
        reached, size = set(changed), 0
        while size < len(reached):
            size = len(reached)
            reached.update(
                name for name, value in self.values.items() if not value.sources.isdisjoint(reached)
            )
        return [name for name in self.values if name in reached and name not in changed]


def collect_inputs(syntax: Syntax, calibration: Calibration, sidecar: Sidecar) -> Inputs:
    """Parameters that steady_state_model does not set, then standard deviations, then correlations."""
    derived = {row.name: row.place for row in syntax.steady_state_model or ()}
    reread = _read_before_set(syntax)
    values = dict(calibration.values)
    rows = {target: row for target, row in calibration.rows.items() if not {*target[1:]} & {*sidecar.drop}}
    for target, row in list(rows.items()):
        if (
            target[0] == "parameter"
            and target[1] in derived
            and not (calibration.file and target[1] in reread)
        ):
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
        if name not in derived or name in reread:
            _add(inputs, syntax, ("parameter", name), sidecar)
    for name in singles:
        _add(inputs, syntax, ("stderr", name), sidecar)
    for target in places:
        if len(target) == 3 and all(("stderr", name) in inputs.names for name in target[1:]):
            pair = _as_correlation(target, values, rows, inputs, sidecar)
            if pair not in inputs.names:
                _add(inputs, syntax, pair, sidecar)
    for target, name in inputs.names.items():
        inputs.values[name] = values.get(target, inputs.values[name])
    for target, row in rows.items():
        if target in inputs.names:
            _estimate(inputs, target, row, calibration)
    for target, name in inputs.names.items():
        value = inputs.values[name]
        if name in sidecar.priors:
            inputs.priors[name] = inputs.unbounded[name] = sidecar.priors[name]
        if math.isnan(value.number) and name in sidecar.priors:
            inputs.values[name] = value._replace(number=float(sidecar.priors[name].ppf(0.5)))
        elif target[0] != "parameter" and target not in values and target not in rows:
            inputs.values[name] = value._replace(number=0.0)
    return inputs


def _read_before_set(syntax: Syntax) -> set[str]:
    """The parameters whose values from the calibration the steady state's closed form uses."""
    rows, graph = syntax.steady_state_model or [], syntax.graph
    first = {row.name: number for number, row in reversed(list(enumerate(rows)))}
    # A steady-state file's own rows all come before it sets anything, so they are looked at together.
    groups = [(0, [row.value.node for row in rows if row.name.endswith(" ")])]
    groups += [(number, [row.value.node]) for number, row in enumerate(rows) if not row.name.endswith(" ")]
    groups += [(number, [*root.residuals, *root.guess]) for number, root in syntax.roots]
    return {
        symbol.name
        for number, nodes in groups
        for symbol in graph.symbols_in(nodes)
        if symbol.kind == "parameter" and first.get(symbol.name, -1) >= number
    }


def _estimate(inputs: Inputs, target: Target, row: Row, calibration: Calibration) -> None:
    name = inputs.names[target]
    calibrated = inputs.values[name].number
    inputs.initial[name] = initial_value(row, calibrated if calibration.use_calibration else math.nan)
    if math.isnan(calibrated):
        inputs.values[name] = Value(inputs.initial[name], row.place)
    inputs.priors[name] = None
    if row.shape:
        read = partial(read_prior, row, correlation=target[0] == "corr", tail=prior_truncation(calibration))
        inputs.priors[name], inputs.unbounded[name] = read(), read(bounded=False)
    inputs.places[name] = row.place


def _measured_with_error(syntax: Syntax, places: dict[Target, Place]) -> list[str]:
    found = {name: place for target, place in places.items() for name in target[1:]}
    unobserved = [
        name for name in found if syntax.kind(name) == "variable" and name not in syntax.observables
    ]
    if unobserved:
        problem = f"a measurement error needs its variable in varobs, which lacks {listing(unobserved)}."
        raise found[unobserved[0]].error(problem)
    return [name for name in syntax.observables if name in found]


def _add(inputs: Inputs, syntax: Syntax, target: Target, sidecar: Sidecar) -> None:
    """Give an input its name, and no value yet."""
    kind, first = target[:2]
    if kind == "parameter":
        name = first
    elif kind == "stderr" and first in sidecar.stderr_names:
        name = sidecar.stderr_names[first]
    else:
        name = "_".join((_PREFIXES[kind], *target[1:]))
        if name in syntax.declared or name in inputs.values:
            name = f"{_PREFIXES[kind]}({','.join(target[1:])})"
    if kind != "parameter" and (name in syntax.declared or name in inputs.values):
        raise sidecar.error("stderr_names", f"the name '{name}' is already taken.")
    inputs.names[target] = name
    inputs.values[name] = Value(math.nan, syntax.declared[first].place)


def _as_correlation(
    target: Target, values: dict[Target, Value], rows: Collection[Target], inputs: Inputs, sidecar: Sidecar
) -> Target:
    """A covariance becomes a correlation, unless it stays fixed while a standard deviation is estimated."""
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
