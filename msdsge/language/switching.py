"""Writes a model's equations with their parameters dated, for a model in which some of them switch."""

import copy
from collections.abc import Sequence

import numpy as np

from mscore._types import Floats
from mscore.errors import InputError
from mscore.messages import listing, notice
from msdsge.equations.derivatives import gradient
from msdsge.equations.form import SHOCK
from msdsge.equations.graph import Symbol
from msdsge.equations.logs import real_logs
from msdsge.equations.regimes import RegimeForm, find_partition
from msdsge.equations.tape import Tape
from msdsge.language.compiler import Compiled
from msdsge.language.definition import Definition

_POINTS = 4


def regime_form(model: Definition, names: Sequence[str]) -> RegimeForm:
    """The equations of ``model`` when the inputs ``names`` switch."""
    compiled, form = model.compiled, model.form
    if compiled.syntax.discretion:
        raise compiled.syntax.discretion.error("parameters cannot switch under discretionary_policy.")
    for name in names:
        if name not in form.needed:
            raise InputError(
                f"'{name}' cannot switch: no equation of {model.name} depends on it. A value that the file "
                "computes from it is computed once; use a # local to make it follow."
            )
    if stale := [name for name in compiled.inputs.left_behind(names) if name in form.needed]:
        notice(
            f"These were computed once from parameters that switch, and do not follow them: {listing(stale)}."
        )
    dated, points = _Dated(compiled), _generic_points(model, names)
    tape, centre = dated.tape(dated.jacobian() + dated.residuals), form.linearise(points)
    own = tape(np.hstack([centre.parameters] * 2 + [centre.steady]))[:, : len(form.rows)]
    if not np.allclose(own, centre.jacobian, 1e-8, 1e-12 * np.abs(own).max()):
        raise InputError(
            f"The parameters of {model.name} cannot switch: its equations are derived from those in the file "
            "in a way that holds only for constant parameters."
        )
    partition, follows = find_partition(form, tape, np.array([*map(form.inputs.index, names)]), points)
    varying = {name for name, switches in zip(form.all_parameters, follows, strict=True) if switches}
    looks_ahead = False
    for equation in compiled.system.equations:
        for symbol in dated.graph.symbols_in([equation.residual]):
            if symbol.kind == "parameter" and symbol.name in varying:
                looks_ahead |= symbol.lag == 1
                if symbol.lag not in (0, 1):
                    raise equation.place.error(
                        f"'{symbol.name}' switches, so it can be today's or, as {symbol.name}(+1), "
                        f"tomorrow's, but not {symbol}. Set a new variable equal to it, and date that."
                    )
    exact = not partition.moving.any() or (compiled.syntax.linear and not compiled.options.loglinear)
    drift = None if exact else dated.drift([form.all_parameters[k] for k in partition.departing])
    return RegimeForm(form, partition, tape, drift, looks_ahead)


def _generic_points(model: Definition, names: Sequence[str]) -> Floats:
    """A few valid inputs in which nothing that can vary has a special value, such as zero."""
    form, rng = model.form, np.random.default_rng(0)
    varies = np.isin(form.inputs, [*names, *model.estimated])
    steps = np.geomspace(1e-2, 1e-5, 32)[:, None] * rng.standard_normal((32, len(varies))) * varies
    points = form.values + steps * np.where(form.values == 0, 10, form.values)
    drawn = np.tile(points, (8, 1))
    for name, prior in model.priors.items():
        drawn[:, form.inputs.index(name)] = prior.ppf(rng.uniform(0.1, 0.9, len(drawn)))
    for candidates in (points, drawn):
        if (valid := form.linearise(candidates).valid).any():
            return candidates[valid][:_POINTS]
    model.linearise()  # It says why there is no steady state.
    return form.values[None]


class _Dated:
    """Expressions at the steady state, in today's and tomorrow's parameters. The graph is a copy."""

    def __init__(self, compiled: Compiled) -> None:
        self._compiled, self.graph, form = compiled, copy.deepcopy(compiled.syntax.graph), compiled.form
        steady = [Symbol("steady", name) for name in form.variables]
        self._inputs = [
            Symbol("parameter", name, lag) for lag in (0, 1) for name in form.all_parameters
        ] + steady
        self._in_logs = [compiled.options.loglinear and own for own in compiled.system.in_logs]
        self._levels = {
            symbol.name: self.graph.apply("exp", node) if in_logs else node
            for symbol, node, in_logs in zip(
                steady, map(self.graph.symbol, steady), self._in_logs, strict=True
            )
        }
        self.residuals = [equation.residual for equation in compiled.system.equations]

    def jacobian(self) -> list[int]:
        graph, system = self.graph, self._compiled.system
        slopes = [gradient(graph, residual, ("variable", "shock")) for residual in self.residuals]
        nodes = []
        for entry in system.entries:
            node = slopes[entry.row].get(entry.symbol, graph.zero) if entry.row < len(slopes) else entry.node
            if entry.row < len(slopes) and entry.block != SHOCK and self._in_logs[entry.column]:
                node = graph.apply("*", node, graph.symbol(Symbol("steady", system.variables[entry.column])))
            nodes.append(node)
        return nodes

    def drift(self, names: list[str]) -> Tape:
        """Each residual's change, to first order, for departures of these parameters today and tomorrow."""
        graph, changes = self.graph, []
        for residual in self.residuals:
            changes.append(graph.zero)
            for symbol, slope in gradient(graph, residual, ("parameter",)).items():
                if symbol.name in names:
                    term = graph.apply("*", slope, graph.symbol(symbol._replace(kind="departure")))
                    changes[-1] = graph.apply("+", changes[-1], term)
        return self.tape(changes, [Symbol("departure", name, lag) for lag in (0, 1) for name in names])

    def tape(self, nodes: list[int], more: Sequence[Symbol] = ()) -> Tape:
        return Tape(
            self.graph,
            [*self._inputs, *more],
            real_logs(self.graph, self.graph.substitute(nodes, self._at_rest)),
        )

    def _at_rest(self, symbol: Symbol) -> int:
        if symbol.kind in ("parameter", "departure"):
            return self.graph.symbol(symbol._replace(lag=int(symbol.lag == 1)))
        if symbol.name in self._levels:
            return self._levels[symbol.name]
        return self.graph.constant(self._compiled.calibration.initval.get(symbol.name, 0.0))
