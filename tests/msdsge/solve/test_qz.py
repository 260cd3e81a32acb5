import pickle

import numpy as np
import pytest

from mscore.errors import InputError
from msdsge.solve.diagnosis import SolutionError
from msdsge.solve.qz import solve_qz

BETA, KAPPA = 0.99, 0.1
NK = ["pi", "gap", "rate", "demand"]


def new_keynesian(response=1.5, rho=0.8):
    lag, current, lead = np.zeros((3, 4, 4))
    current[0, :2], lead[0, 0] = (1, -KAPPA), -BETA
    current[1, 1:], lead[1, :2] = (1, 1, -1), -1
    current[2, [0, 2]] = -response, 1
    current[3, 3], lag[3, 3] = 1, -rho
    return lag, current, lead, np.array([[0.0], [0], [0], [-1]])


def planted(rng, n):
    """A model built from its answer: lag + z current + z^2 lead = (z lead + today)(z - transition)."""
    transition = rng.standard_normal((n, n)) * (rng.random(n) < 0.6)
    transition *= rng.uniform(0.3, 0.99) / max(np.abs(np.linalg.eigvals(transition)).max(), 0.5)
    forward = rng.standard_normal((n, n)) * (rng.random(n) < 0.6)
    forward *= rng.uniform(0.3, 0.99) / max(np.abs(np.linalg.eigvals(forward)).max(), 0.5)
    today, impact = rng.standard_normal((n, n)), rng.standard_normal((n, 2))
    lead = today @ forward
    return (-today @ transition, today - lead @ transition, lead, -today @ impact), transition, impact


def failure(matrices, variables=NK):
    with pytest.raises(SolutionError) as caught:
        solve_qz(*matrices, variables=variables)
    return caught.value


def test_new_keynesian_model_matches_undetermined_coefficients():
    response, rho = 1.5, 0.8
    gap = 1 / (1 - rho + (response - rho) * KAPPA / (1 - BETA * rho))
    inflation = KAPPA * gap / (1 - BETA * rho)
    expected = np.array([inflation, gap, response * inflation, 1])
    rule = solve_qz(*new_keynesian(response, rho))
    np.testing.assert_allclose(rule.impact[:, 0], expected, rtol=1e-12)
    np.testing.assert_allclose(rule.transition[:, 3], rho * expected, rtol=1e-12)
    assert not rule.transition[:, :3].any()
    assert list(np.abs(rule.roots) > 1) == [False, True, True]


def test_planted_solutions_are_recovered_in_any_units():
    rng = np.random.default_rng(0)
    for _ in range(150):
        n = rng.integers(1, 13)
        (lag, current, lead, shock), transition, impact = planted(rng, n)
        rows, units = 10.0 ** rng.uniform(-9, 9, (2, n, 1))
        rule = solve_qz(*(rows * block * units.T for block in (lag, current, lead)), rows * shock)
        np.testing.assert_allclose(units * rule.transition / units.T, transition, atol=1e-8)
        np.testing.assert_allclose(units * rule.impact, impact, atol=1e-8)


def test_rounding_error_in_place_of_zeros_does_not_upset_the_scaling():
    # Units stay within 1e6 of each other: beyond that, rounding error can outweigh a true coefficient.
    rng, expected = np.random.default_rng(1), solve_qz(*new_keynesian())
    for _ in range(100):
        *blocks, shock = new_keynesian()
        noise = 10.0 ** rng.uniform(-40, -16, (3, 4, 4)) * (rng.random((3, 4, 4)) < 0.15)
        rows, units = 10.0 ** rng.uniform(-3, 3, (2, 4, 1))
        rule = solve_qz(*(rows * (blocks + noise) * units.T), rows * shock)
        np.testing.assert_allclose(units * rule.impact, expected.impact, rtol=1e-9)


@pytest.mark.parametrize(
    ("lag", "lead", "transition"),
    [(0, 0, 0), (0, -0.5, 0), (-0.7, 0, 0.7), (-1, 0, 1), (-1 - 9e-7, 0, 1 + 9e-7)],
)
def test_one_equation_without_states_or_leads_or_with_a_unit_root(lag, lead, transition):
    rule = solve_qz(*(np.array([[float(x)]]) for x in (lag, 1, lead, -2)))
    assert (rule.transition.item(), rule.impact.item()) == pytest.approx((transition, 2), abs=1e-14)


def test_a_price_level_and_its_sum_are_two_unit_roots():
    small = new_keynesian()
    lag, current, lead = (np.pad(block, (0, 2)) for block in small[:3])
    current[4, [0, 4]], current[5, 4:] = (-1, 1), (-1, 1)
    lag[4, 4] = lag[5, 5] = -1
    rule = solve_qz(lag, current, lead, np.pad(small[3], ((0, 2), (0, 0))))
    np.testing.assert_allclose(rule.transition[4:, 4:], [[1, 0], [1, 1]], atol=1e-12)
    np.testing.assert_allclose(rule.impact[4:, 0], rule.impact[0, 0])


def test_passive_money_and_active_fiscal_policy_are_determinate_together():
    # E pi(+1) = 0.5 pi is indeterminate and debt = 1.2 debt(-1) - pi + e explodes, but inflation can pay.
    rule = solve_qz(
        np.diag([0, -1.2]), np.array([[-0.5, 0], [1, 1]]), np.diag([1.0, 0]), np.array([[0], [-1.0]])
    )
    np.testing.assert_allclose(rule.transition[:, 1], [0.7, 0.5])


def test_indeterminacy_names_the_counts_and_the_block():
    error = failure(new_keynesian(response=0.8))
    assert error.kind == "indeterminate"
    assert "1 root outside the unit circle for 2 forward-looking variables (pi, gap)" in str(error)
    assert "determines pi, gap, rate has 1 explosive root too few" in str(error)
    assert "demand" not in str(error)


@pytest.mark.parametrize("rho", [1.05, 1.000002])
def test_instability_names_the_explosive_process(rho):
    error = failure(new_keynesian(rho=rho))
    assert error.kind == "unstable"
    assert "3 roots outside the unit circle for 2" in str(error)
    assert (
        f"determines demand has 1 explosive root too many. The root most likely at fault has modulus {rho}"
        in str(error)
    )


def test_wrong_timing_is_diagnosed_even_when_the_root_is_zero_or_infinite():
    one, zero = np.ones((1, 1)), np.zeros((1, 1))
    assert failure((zero, zero, one, one), ["x"]).kind == "indeterminate"
    assert failure((one, zero, zero, one), ["x"]).kind == "unstable"


def test_a_rank_failure_that_mixing_hides_from_the_blocks_is_still_found():
    mixing = np.random.default_rng(3).standard_normal((4, 4))
    error = failure([mixing @ matrix for matrix in new_keynesian(response=0.8, rho=1.05)])
    assert error.kind == "rank"
    assert "modulus 1.05 and involves mainly demand" in str(error)


def test_rank_failure_names_both_blocks():
    error = failure(new_keynesian(response=0.8, rho=1.05))
    assert error.kind == "rank"
    assert "demand has 1 explosive root too many" in str(error)
    assert "pi, gap, rate has 1 explosive root too few" in str(error)


def test_a_repeated_equation_is_named():
    matrices = new_keynesian()
    for matrix in matrices:
        matrix[2] = 3 * matrix[0]
    error = failure(matrices)
    assert error.kind == "singular"
    assert "equation 1, equation 3 are linearly dependent" in str(error)
    assert "demand" not in str(error)


def test_a_vanishing_equation_and_an_infinite_derivative_are_named():
    matrices = new_keynesian()
    matrices[1][2] = 0
    assert "equation 3 vanishes" in str(failure(matrices))
    matrices[1][1, 0] = np.inf
    assert "derivative of equation 2 is not a finite number" in str(failure(matrices))


def test_dependent_equations_are_never_solved():
    rng = np.random.default_rng(2)
    for _ in range(100):
        n = rng.integers(2, 9)
        mixing = rng.standard_normal((n, n - 1)) @ rng.standard_normal((n - 1, n))
        assert failure([mixing @ matrix for matrix in planted(rng, n)[0]], None).kind == "singular"


def test_the_error_is_an_input_error_that_survives_pickling():
    error = failure(new_keynesian(response=0.8))
    copy = pickle.loads(pickle.dumps(error))
    assert isinstance(copy, InputError)
    assert (copy.kind, str(copy)) == (error.kind, str(error))
