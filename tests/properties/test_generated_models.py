"""Models with a known solution give it, however they are written."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support.generated_models import Generated, recipes
from support.mod_text import load_text
from support.properties import for_all

import mscore
import msdsge

HORIZON, PERIODS = 6, 12
SMALL = recipes.map(lambda recipe: replace(recipe, size=2 + recipe.size // 4))
CHAINS = [mscore.Chain(2, coefficients=["one"])]


def specification(made, model):
    values = np.random.default_rng(0).standard_normal((PERIODS, len(made.observed)))
    data = pd.DataFrame(values / made.units[made.observed], columns=[made.names[k] for k in made.observed])
    return msdsge.MSDSGE(model, data, chains=CHAINS if made.switches else None)


@for_all(recipes, quick=20, slow=2000)
@pytest.mark.filterwarnings("ignore:With these regimes there are")
def test_responses_and_likelihoods_are_the_known_ones(recipe, tmp_path):
    made = Generated(recipe)
    model = load_text(tmp_path, made.text)
    solution = model.solve_switching(CHAINS) if made.switches else model.solve()
    found, expected = solution.irf(HORIZON).sel(shock=["e0", "e1"]), made.responses(HORIZON)
    scaled = found.sel(variable=made.names).to_numpy() * made.units[:, None]
    np.testing.assert_allclose(scaled, expected + 0 * scaled, rtol=1e-8, atol=1e-9)
    if made.integrated:
        level = expected[:, 0]
        for _ in range(made.integrated):
            level = level.cumsum(axis=1)
        found = found.sel(variable="level").to_numpy()
        np.testing.assert_allclose(found, level + 0 * found, rtol=1e-8, atol=1e-9)

    spec = specification(made, model)
    assert spec.loglik() == pytest.approx(made.loglik(spec.data.to_numpy()), abs=1e-6)


@for_all(SMALL, quick=8, slow=200)
def test_units_do_not_matter_when_the_regimes_differ(recipe, tmp_path):
    found, values = [], {"one[1]": 1.0, "one[2]": 0.999}
    for rewrites in (recipe.rewrites - {"units"}, recipe.rewrites | {"units"}):
        made = Generated(replace(recipe, rewrites=rewrites | {"equal regimes"}))
        spec, units = specification(made, load_text(tmp_path, made.text)), made.units[made.observed]
        point = spec.at(values)
        sizes = [point.moments()["sd"].mean * units, point.fitted().mean.sum("date") * units]
        found.append([spec.loglik(values) - PERIODS * np.log(units).sum(), *np.ravel(sizes)])
    np.testing.assert_allclose(found[0], found[1], rtol=1e-7, atol=1e-7)


@for_all(SMALL, quick=8, slow=200)
def test_decompositions_add_up(recipe, tmp_path):
    made = Generated(recipe)
    spec = specification(made, load_text(tmp_path, made.text))
    point, units = spec.at(), made.units[made.observed]
    parts = point.historical_decomposition(draws=2).mean
    np.testing.assert_allclose(parts.sum("shock") * units, spec.data * units, atol=1e-7)

    shares = point.fevd(HORIZON, regimes="switching", parts="all").mean.isel(regime=0)
    variances = (made.responses(HORIZON)[:, made.observed] ** 2).cumsum(axis=-1)
    expected = 100 * variances / (variances.sum(axis=0) + 0.3**2)
    np.testing.assert_allclose(shares.sel(shock=["e0", "e1"]).transpose("shock", ...), expected, atol=1e-6)
    np.testing.assert_allclose(shares.sum("shock"), 100)
