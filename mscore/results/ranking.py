"""What the log MDDs of some named fits say, as a table and in words."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from mscore.bayes.evidence import Estimate
from mscore.results.fit import Fit
from mscore.text import words
from mscore.text.tables import Table

RENORMALISED = (
    "Since parameters switch, the ranking is by the renormalised log MDD: each model's MDD is divided by its "
    "prior's mass on the region where it has one stable solution."
)
DIGITS = {"log_mdd": 2, "std_error": 3, "probability": 3}
DIGITS |= {"determinate_mass": 3, "renormalised": 2, "renormalised_error": 3, "jacobian": 2}
Scores = Mapping[str, Estimate]


def is_renormalised(fits: Mapping[str, Fit]) -> bool:
    """Whether a model is there whose regimes change the prior's mass on the region that has a solution."""
    return any(fit.outline.renormalised for fit in fits.values())


def jacobians(fits: Mapping[str, Fit]) -> dict[str, float]:
    """What makes each log MDD the density of the same data, if some fits score logs and others levels."""
    found = {name: fit.outline.log_jacobian for name, fit in fits.items()}
    return dict.fromkeys(fits, 0.0) if all(found.values()) else found


def scores(fits: Mapping[str, Fit]) -> dict[str, Estimate]:
    """The log MDDs by which these fits are ranked."""
    found, renormalised, added = {}, is_renormalised(fits), jacobians(fits)
    for name, fit in fits.items():
        mass = fit.outline.log_mass() if renormalised else Estimate(0.0, 0.0)
        found[name] = Estimate(
            fit.log_mdd + added[name] - mass.log_mdd, math.hypot(fit.std_error, mass.std_error)
        )
    return found


def frame(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """A row for each fit. A fit whose log MDD is not finite has no probability."""
    ranked, added = scores(fits).values(), jacobians(fits)
    log_mdd = np.array([score.log_mdd for score in ranked], dtype=float)
    finite, probability = np.isfinite(log_mdd), np.full(len(log_mdd), np.nan)
    if finite.any():
        probability[finite] = special.softmax(log_mdd[finite])
    columns: dict[str, Any] = {
        "model": list(fits),
        "volatility_regimes": [fit.volatility_regimes for fit in fits.values()],
        "coefficient_regimes": [fit.coefficient_regimes for fit in fits.values()],
        "log_mdd": [float(fit.log_mdd) + added[name] for name, fit in fits.items()],
        "std_error": [fit.std_error for fit in fits.values()],
    }
    if any(added.values()):
        columns["jacobian"] = list(added.values())
    if is_renormalised(fits):
        columns["determinate_mass"] = [math.exp(fit.outline.log_mass().log_mdd) for fit in fits.values()]
        columns |= {"renormalised": log_mdd, "renormalised_error": [score.std_error for score in ranked]}
    columns |= {"probability": probability, "converged": [fit.converged for fit in fits.values()]}
    return pd.DataFrame(columns)


def table(fits: Mapping[str, Fit], name: str = "mdd", caption: str = "Marginal data densities") -> Table:
    """The `frame` for a report, with a note that flags any fit that did not converge, and any `footing`."""
    note = " ".join(filter(None, [caution(fits), *footing(fits)])) if len(fits) > 1 else ""
    return Table(name, caption, frame(fits), note=note, digits=DIGITS)


def order(fits: Mapping[str, Fit], ranked: Scores | None = None) -> list[str]:
    """The names, from the highest of their `scores` down."""
    values = {name: score.log_mdd for name, score in (ranked or scores(fits)).items()}
    return sorted(fits, key=lambda name: -values[name] if math.isfinite(values[name]) else math.inf)


def caution(fits: Mapping[str, Fit]) -> str:
    """Which fits did not converge, or "" if all did."""
    failed = [f"'{name}'" for name, fit in fits.items() if not fit.converged]
    return (
        f"NOT CONVERGED: {words.listing(failed)}. Every probability depends on every log MDD, "
        "so none of the probabilities can be relied on."
    ) * bool(failed)


def unfitted(failures: Mapping[str, str]) -> list[str]:
    """Which models are missing from a ranking, and why."""
    return [f"NOT FITTED, and so not ranked: '{name}'. {cause}" for name, cause in failures.items()]


def footing(fits: Mapping[str, Fit]) -> list[str]:
    """How the log MDDs were made comparable, and in what they are not."""
    found = []
    if in_logs := [f"'{name}'" for name, added in jacobians(fits).items() if added]:
        found.append(
            f"The data are scored in logs by {words.listing(in_logs)}. Here the Jacobian of the log is "
            "added, so that every log MDD is the density of the data as given."
        )
    groups: dict[tuple[str, ...], list[str]] = {}
    for name, fit in fits.items():
        groups.setdefault(tuple(fit.outline.from_sample), []).append(f"'{name}'")
    if len(groups) > 1:
        taken = "; ".join(
            f"{words.listing(used) or 'nothing'} for {words.listing(names, 3)}"
            for used, names in sorted(groups.items(), key=lambda group: -len(group[0]))
        )
        found.append(
            "These models are not on an equal footing. A prior that is set from the scored sample has seen "
            f"the data, which flatters its MDD. The priors take from that sample: {taken}. Gaps between "
            "these groups depend on the priors, and the probabilities do too."
        )
    return found


def findings(fits: Mapping[str, Fit]) -> list[str]:
    """What the table says, in words."""
    names, ranked, renormalised = order(fits), scores(fits), is_renormalised(fits) and len(fits) > 1
    best = fits[names[0]]
    score = ranked[names[0]] if len(names) > 1 else best
    value = words.log_mdd(score.log_mdd, score.std_error)
    if len(names) == 1:
        said = f"The log MDD of '{names[0]}' is {value}. {words.verdict(best.evidence.problems)}"
        return [" ".join([said, *spare_regimes(best)])]
    lead = (
        f"Of the {len(names)} models, '{names[0]}' has the highest {'renormalised ' * renormalised}log MDD, "
        f"{value}, and a posterior probability of {frame(fits)['probability'].max():.2f} under equal prior "
        "odds."
    )
    found = [" ".join([lead, *spare_regimes(best, "But it leads with"), *[RENORMALISED] * renormalised])]
    switching = [name for name in names if fits[name].outline.chains]
    constant = [name for name in names if name not in switching]
    gaps = {name: _gap(ranked[names[0]], ranked[name]) for name in names[1:]}
    tied = [name for name, (gap, error) in gaps.items() if gap <= words.TIED_WITHIN * error]
    pairs = [{names[0], name} for name in tied or names[1:2]]
    if switching and constant and {switching[0], constant[0]} not in pairs:
        pairs.append({switching[0], constant[0]})
    return found + leads(fits, pairs)


def leads(fits: Mapping[str, Fit], pairs: Iterable[Collection[str]]) -> list[str]:
    """`describe_lead` for each pair of names, by the `scores` of all the fits."""
    ranked = {f"'{name}'": score for name, score in scores(fits).items()}
    return [
        describe_lead({f"'{name}'": fits[name] for name in fits if name in pair}, ranked) for pair in pairs
    ]


def corrected(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """By model: the filter's error, and the log MDD and the renormalised one after correcting for it."""
    rows, added = {}, jacobians(fits)
    for (name, fit), score in zip(fits.items(), scores(fits).values(), strict=True):
        value, error, reliable = fit.outline.correction() if fit.outline.correction else (0.0, 0.0, True)
        rows[name] = {
            "correction": value,
            "correction_error": error,
            "log_mdd": fit.log_mdd + added[name] + value,
            "renormalised": score.log_mdd + value,
            "std_error": math.hypot(score.std_error, error),
            "reliable": reliable,
            "converged": fit.converged,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")


def adjustments(fits: Mapping[str, Fit]) -> list[str]:
    """If parameters switch, what the prior's mass and the filter's error do to the best fit's log MDD."""
    if not is_renormalised(fits):
        return []
    name, table = order(fits)[0], corrected(fits)
    row, mass = table.loc[name], math.exp(fits[name].outline.log_mass().log_mdd)
    whose = f"'{name}'" if len(fits) > 1 else "the model"
    found = [
        f"The prior of {whose} has a mass of {mass:.3f} where there is one stable solution. A particle "
        f"filter corrects its log MDD by {row.correction:+.2f} for the error of Kim's filter, to "
        f"{row.log_mdd:.2f}. Corrected and renormalised, it is "
        f"{words.log_mdd(row.renormalised, row.std_error)}."
    ]
    if len(fits) > 1:
        after = [f"'{name}'" for name in table.renormalised.sort_values(ascending=False).index]
        same = after == [f"'{name}'" for name in order(fits)]
        found.append(
            f"The corrections {'keep the ranking' if same else 'change the order to ' + ', '.join(after)}."
        )
    if unsure := [f"'{name}'" for name in table.index[~table.reliable]]:
        found.append(
            f"For {words.listing(unsure)} the correction is too noisy for its standard error to hold."
        )
    return [" ".join(found)]


def spare_regimes(fit: Fit, opening: str = "The model has") -> list[str]:
    """For each chain that probably has an empty or copied regime, the count that the data support."""
    found = []
    for title, chain in fit.outline.chains.items():
        count, kind = fit.regime_count(chain), title.lower().replace("coefficients", "coefficient")
        if count.iloc[-1] < 0.5:
            likeliest = int(count.iloc[:-1].idxmax())
            found.append(
                f"{opening} an empty or copied regime: the probability that all {len(count)} {kind} regimes "
                f"are visited and distinct is {count.iloc[-1]:.2f}. The data support {likeliest} {kind} "
                f"regime{'s' * (likeliest > 1)} (probability {count[likeliest]:.2f})."
            )
    return found


def describe_lead(pair: Mapping[str, Fit], ranked: Scores | None = None) -> str:
    """Which of two named fits leads, by how much, and what that means. ``ranked`` replaces their `scores`."""
    ranked = ranked or scores(pair)
    ahead, behind = order(pair, ranked)
    first, second = pair[ahead], pair[behind]
    regimes = [fit.volatility_regimes * fit.coefficient_regimes for fit in (first, second)]
    converged = first.converged and second.converged
    larger = regimes[0] > regimes[1] and not first.outline.adaptive
    taken = [what for what in first.outline.from_sample if what not in second.outline.from_sample]
    gap = _gap(ranked[ahead], ranked[behind])
    return words.gap(ahead, behind, *gap, converged=converged, larger=larger, taken=taken)


def _gap(first: Estimate, second: Estimate) -> tuple[float, float]:
    return first.log_mdd - second.log_mdd, math.hypot(first.std_error, second.std_error)
