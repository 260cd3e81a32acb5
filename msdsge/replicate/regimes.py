"""When volatility was high, and the responses in each regime: the appendix's Figures 1 to 3."""

import numpy as np
import pandas as pd

from mscore.report.parts import Figure, Section
from mscore.report.regimeplots import regimes_figure
from mscore.text import words
from mscore.text.tables import Table
from msdsge.replicate import figures
from msdsge.replicate.ranking import describe
from msdsge.replicate.study import HORIZON, SHOCK, Study

_NAMES = {"bvar": "BVAR", "dsge": "DSGE model"}
_REGIMES = {1: "low volatility", 2: "high volatility"}


def _shock_sizes(study: Study) -> dict[str, np.ndarray]:
    """The posterior median of the price shock's standard deviation in each of two regimes, in percent."""
    bvar = study.fits["bvar", "2x1"].irf(1).median
    dsge = study.fits["dsge", "2x1"].posterior
    return {
        "bvar": 100 * bvar.sel(shock=study.sample.price, variable=study.sample.price, horizon=1).to_numpy(),
        "dsge": 100 * np.array([dsge[f"sigma_varphi[{regime}]"].median() for regime in _REGIMES]),
    }


def summary(study: Study) -> pd.DataFrame:
    """A row for each regime of each family's two-regime model."""
    parts = {}
    for name, size in _shock_sizes(study).items():
        fit, volatile = study.fits[name, "2x1"], 100 * study.volatile[name].mean()
        columns = {
            "shock size": size,
            "staying probability": np.diag(fit.transition_matrix()),
            "duration": np.asarray(fit.durations()),
            "share of sample": [100 - volatile, volatile],
            "converged": fit.converged,
        }
        parts[_NAMES[name]] = pd.DataFrame(columns, pd.Index(_REGIMES.values(), name="regime"))
    return pd.concat(parts, names=["model"])


def finding(study: Study, table: pd.DataFrame) -> str:
    sentences = []
    for name, shock in (("bvar", study.sample.price_name), ("dsge", "housing demand")):
        low, high = table.loc[_NAMES[name], "shock size"]
        volatile = study.volatile[name] > 0.5
        # Date whichever regime is the exception.
        rarer, spells = ("high", volatile) if volatile.mean() <= 0.5 else ("low", ~volatile)
        when = f"in {words.listing(words.spells(spells))}" if spells.any() else "at no date"
        sentences.append(
            f"In the two-regime {_NAMES[name]}, the standard deviation of {shock} shocks is {high:.2f}% "
            f"under high volatility and {low:.2f}% under low. {rarer.capitalize()} volatility is the "
            f"likelier state {when}{', and high volatility at all other dates' * (rarer == 'low')}."
        )
    both = pd.concat(study.volatile, axis=1).dropna() > 0.5
    agree = 100 * (both["bvar"] == both["dsge"]).mean()
    return " ".join([*sentences, f"The two agree on the regime in {agree:.0f}% of the quarters."])


def _probabilities(study: Study) -> Table:
    """Smoothed and filtered probabilities of the models that the figures show."""
    shown = [study.fits[name, "2x1"] for name in _NAMES] + [family.best for family in study.families.values()]
    parts = {}
    for name, fit in {fit.name: fit for fit in shown}.items():
        smoothed, filtered = study.probabilities(fit), study.probabilities(fit, "filtered")
        for chain in smoothed:
            columns = {"smoothed": smoothed[chain].stack(), "filtered": filtered[chain].stack()}
            parts[name, chain] = pd.DataFrame(columns).assign(converged=fit.converged)
    frame = pd.concat(parts, names=["model", "chain", "date", "regime"])
    return Table("regimes", "Smoothed and filtered probabilities by date.", frame, shown=False)


def dates_section(study: Study, table: pd.DataFrame) -> Section:
    sample, drawn = study.sample, []
    for number, name in ((1, "bvar"), (3, "dsge")):
        title, converged = f"{_NAMES[name]} with two volatility regimes", study.fits[name, "2x1"].converged
        figure = figures.regime_and_price(
            study.volatile[name],
            sample.levels[sample.price],
            sample.price_name,
            title=title,
            converged=converged,
        )
        caption = (
            f"The probability of the high-volatility regime in the two-regime {_NAMES[name]}, and the log "
            f"real {sample.price_name} (the appendix's Figure {number})."
        )
        drawn.append(Figure(f"figure{number}_{name}_regimes", caption, figure))
    for name, family in study.families.items():
        if family.best.volatility_regimes > 2:
            caption = f"The regimes of the best {_NAMES[name]}, {describe(family.best)}."
            chains = study.probabilities(family.best)
            figure = regimes_figure(chains, recessions="nber", converged=family.best.converged)
            drawn.append(Figure(f"best_{name}_regimes", caption, figure))
    text = (
        "Probabilities use the whole sample and average over the posterior. Volatility regimes are numbered "
        "from calm to volatile. In the BVAR the variances of both shocks switch together; in the DSGE model "
        "only that of the housing demand shock does."
    )
    note = (
        f"Shock size is the standard deviation, in percent, of the BVAR's {sample.price_name} shock and of "
        "the DSGE model's shock to the taste for housing. Duration is the expected stay in quarters; the "
        "share of the sample is in percent."
    )
    digits = {"shock size": 2, "staying probability": 3, "duration": 1, "share of sample": 0}
    tables = [
        Table("regime_summary", "The two regimes", table, note=note, digits=digits),
        _probabilities(study),
    ]
    return Section("When volatility was high", text, tables, drawn)


def responses_section(study: Study) -> Section:
    sample = study.sample
    price = sample.price_name.capitalize()
    real = {"investment": "Investment", "output": "Output", "consumption": "Consumption"}
    rows = {"bvar": {sample.price: price, "investment": "Investment"}, "dsge": {"land_price": price, **real}}
    bands = {
        "bvar": study.fits["bvar", "2x1"].irf(HORIZON).sel(shock=sample.price),
        "dsge": study.fits["dsge", "2x1"]
        .irf(HORIZON, variables=list(rows["dsge"]), draws=study.draws)
        .sel(shock=SHOCK),
    }
    labels = {
        "bvar": (
            "figure2_bvar_responses",
            f"a {sample.price_name} shock in the BVAR (the appendix's Figure 2)",
        ),
        "dsge": ("dsge_responses", "a housing demand shock in the DSGE model"),
    }
    tables, drawn, effects = [], [], []
    for name, (stem, what) in labels.items():
        columns = {title: bands[name].sel(regime=regime) for regime, title in _REGIMES.items()}
        drawn.append(Figure(stem, f"Responses to {what}.", figures.response_bands(columns, rows[name])))
        tables.append(Table(stem, f"Responses to {what}, in logs.", bands[name].to_frame(), shown=False))
        low, high = 100 * bands[name].median.sel(variable="investment", horizon=4).to_numpy()
        effects.append(f"{high:.1f}% against {low:.1f}% in the {_NAMES[name]}")
    text = (
        "Responses of log levels to a shock of one standard deviation in each regime of the two-regime "
        "models. A regime changes the size of a shock but not how it spreads. In the fourth quarter, the "
        f"median response of investment under high and low volatility is {words.listing(effects)}. The BVAR "
        f"is recursive, with the {sample.price_name} first. Its investment is in consumption units, and the "
        "DSGE model's in physical units."
    )
    return Section("Responses by regime", text, tables, drawn)
