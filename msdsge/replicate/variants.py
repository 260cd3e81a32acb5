"""The rest of Appendix F: the model's variants, Tables 1 to 4 and Figures 4 and 5."""

import pandas as pd

import mscore
from mscore.report.parts import Figure, Section
from mscore.results.comparison import Comparison
from mscore.results.ranking import order, table
from mscore.text import words
from mscore.text.tables import Table
from msdsge.replicate import figures, modes, shares
from msdsge.replicate.printed import HORIZONS, PRINTED
from msdsge.replicate.ranking import lead
from msdsge.replicate.study import HORIZON, SHOCK, Study

_FIGURE4 = {
    "benchmark": "Benchmark",
    "frisch": "Finite Frisch elasticity",
    "collateral-weight": "Estimated collateral weight",
    "capital-producers": "Capital producers",
}


def _comparison(study: Study) -> Comparison:
    """The variants that score the benchmark's data."""
    observed = study.variants["benchmark"].model.model.observables
    same = {name: fit for name, fit in study.variants.items() if fit.model.model.observables == observed}
    return mscore.compare(same)


def finding(study: Study) -> str:
    comparison = _comparison(study)
    fits, ranking = comparison.fits, order(comparison.fits)
    rival = ranking[1] if ranking[0] == "benchmark" else ranking[0]
    leads = [
        lead({"the benchmark": fits["benchmark"], f"the {name} variant": fits[name]})
        for name in dict.fromkeys([rival, "no-land-collateral"])
    ]
    opening = (
        f"Of the {len(fits)} variants of the DSGE model that score the same data, {ranking[0]} ranks first."
    )
    caveat = (
        "The appendix states no prior for the collateral weight or the Frisch elasticity, so those are ours."
    )
    return " ".join([opening, *leads, caveat])


def _ranking_section(study: Study) -> Section:
    text = (
        "Each variant is estimated with constant volatility. working-capital pays three quarters of wages "
        "with credit; no-patience drops the patience shock; no-land-collateral gives entrepreneurs no "
        "land; collateral-weight estimates the weight of capital relative to land in collateral; frisch "
        "estimates the elasticity of labor supply; capital-producers moves the adjustment cost to firms "
        "that households own; and in fixed-credit-limit borrowing does not respond to asset prices. "
        "latent-ist does not score the price of investment, so it is left out of the ranking. The papers "
        "print no MDD for these variants."
    )
    if study.sample.authors:
        text += (
            "\n\nWith the authors' wide start, a likelihood depends on the model's list of states, which "
            "no-patience and no-land-collateral shorten. That can move a log MDD by tens of points, so "
            "read small gaps with care."
        )
    return Section(
        "The model's variants", text, [table(_comparison(study).fits, "mdd_variants", "The variants' MDDs")]
    )


def _table3(study: Study) -> Table:
    column, printed = "no-land-collateral", PRINTED["table3"]
    ours = shares.posterior_shares(study.variants[column], study.draws, variable="i", shock="collateral")
    at_mode = shares.shares_at_printed_mode(column, "i", "collateral")
    frame = shares.beside_print(ours, printed["mode"], at_mode)
    for place, (name, key) in enumerate((("printed 16%", "lower"), ("printed 84%", "upper")), start=1):
        frame.insert(frame.columns.get_loc("printed") + place, name, printed[key])
    with_trend = shares.shares_at_printed_mode(column, "investment", "collateral")
    note = (
        f"{shares.COLUMNS} {shares.PRINTED_COLUMNS} Investment is detrended here, which the appendix does "
        "not say but its figures show: with the trend, as in Table 4, the share at the printed mode and "
        f"{HORIZONS[-1]} quarters would be {with_trend[-1]:.2f}."
    )
    caption = (
        "The collateral shock's share of the variance of investment without land (the appendix's Table 3)"
    )
    return Table("table3_collateral_shares", caption, frame, note=note, digits=2)


def _table4(study: Study, by_regime: dict[str, pd.DataFrame]) -> Table:
    fits, missing = study.variants, by_regime["benchmark"].astype(float) * float("nan")
    columns = {}
    for name in PRINTED["table4"]:
        if name in by_regime:
            columns[name] = by_regime[name]
        else:
            columns[name] = shares.posterior_shares(fits[name], study.draws) if name in fits else missing
    frame = shares.table4({name: part.astype({"converged": object}) for name, part in columns.items()})
    note = (
        f"{shares.COLUMNS} {shares.PRINTED_COLUMNS} {shares.INVESTMENT} The CoreLogic land price is "
        "proprietary, so that model is solved at its printed mode but cannot be re-estimated."
    )
    caption = "The housing demand shock's share of the variance of investment (the appendix's Table 4)"
    return Table("table4_housing_shares", caption, frame, note=note, digits=2)


def _responses_section(study: Study) -> Section:
    rows = {"land_price": study.sample.price_name.capitalize(), "investment": "Investment"}
    columns = {"tfp_growth": "technology growth shock", SHOCK: "housing demand shock"}
    bands = {
        name: study.variants[name]
        .irf(HORIZON, variables=list(rows), draws=study.draws)
        .sel(shock=list(columns))
        for name in _FIGURE4
    }
    panels = {
        f"{row}: {column}": {
            label: bands[name].median.sel(regime=1, variable=variable, shock=shock)
            for name, label in _FIGURE4.items()
        }
        for variable, row in rows.items()
        for shock, column in columns.items()
    }
    figure = figures.response_lines(panels, converged=all(part.converged for part in bands.values()))
    frame = pd.concat({name: part.to_frame() for name, part in bands.items()}, names=["model"]).droplevel(1)
    stem, caption = "figure4_variant_responses", "Posterior median responses of four variants"
    effects = [
        f"{100 * part.median.sel(variable='investment', shock=SHOCK, regime=1, horizon=4):z.1f}% in {name}"
        for name, part in bands.items()
    ]
    text = (
        "Each variant at its own estimate. In the fourth quarter after a housing demand shock, the "
        f"response of investment is {words.listing(effects)}. The appendix describes the four as very close."
    )
    return Section(
        "The variants' responses",
        text,
        [Table(stem, f"{caption}, in logs, with their bands.", frame, shown=False)],
        [Figure(stem, f"{caption} (the appendix's Figure 4).", figure)],
    )


def _equity_section(study: Study) -> Section:
    sample, equity = study.sample, "Equity value"
    bands = study.fits["equity", "1x1"].irf(HORIZON).sel(regime=1, shock=[sample.price, "equity"])
    columns = {f"{sample.price_name} shock": sample.price, "equity shock": "equity"}
    rows = {sample.price: sample.price_name.capitalize(), "investment": "Investment", "equity": equity}
    figure = figures.response_bands({title: bands.sel(shock=name) for title, name in columns.items()}, rows)
    later = 100 * bands.median.sel(horizon=8)
    effects = [
        f"{title} has moved the {sample.price_name} by {later.sel(shock=name, variable=sample.price):+.1f}%, "
        f"investment by {later.sel(shock=name, variable='investment'):+.1f}% and equity by "
        f"{later.sel(shock=name, variable='equity'):+.1f}%"
        for title, name in columns.items()
    ]
    stand_in = "The public market value of nonfinancial corporate equity stands in for stock prices"
    text = (
        f"A constant recursive BVAR of the {sample.price_name}, investment and equity, in that order. "
        f"{stand_in}; it is real and per person, and also moves with share issues. After 8 quarters a "
        f"{effects[0]}. An {effects[1]}."
    )
    stem = "figure5_equity_responses"
    return Section(
        "Stock prices",
        text,
        [Table(stem, "The responses in logs, with their bands.", bands.to_frame(), shown=False)],
        [
            Figure(
                stem, f"Responses in the three-variable BVAR (the appendix's Figure 5). {stand_in}.", figure
            )
        ],
    )


def sections(study: Study, by_regime: dict[str, pd.DataFrame]) -> list[Section]:
    """``by_regime`` holds the shares that the main study has already computed."""
    caveat = (
        "The appendix prints modes, so these are modes too. A mode is a poor summary of a parameter that the "
        "data say little about; parameters.csv has every posterior's quantiles."
    )
    if not study.sample.authors:
        caveat += (
            " Ours come from other data than the printed ones, so the gaps here and below are no errors."
        )
    return [
        _ranking_section(study),
        Section("The variants' parameters", caveat, modes.tables(study)),
        Section("The variants' variance shares", "", [_table3(study), _table4(study, by_regime)]),
        _responses_section(study),
        _equity_section(study),
    ]
