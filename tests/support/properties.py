"""Property tests, which run on a few examples by default and on many under ``-m slow``."""

import functools
import inspect

import hypothesis
import pytest


def for_all(strategy, quick, slow):
    """Make ``test(example, *fixtures)`` a test of so many examples, which the run's ``seed`` decides."""

    def decorate(test):
        @functools.wraps(test)
        def run(count, seed, **fixtures):
            checks = list(hypothesis.HealthCheck)

            @hypothesis.seed(seed)
            @hypothesis.settings(
                max_examples=count, deadline=None, database=None, suppress_health_check=checks
            )
            @hypothesis.given(strategy)
            def each(example):
                test(example, **fixtures)

            each()

        names = ["count", "seed", *list(inspect.signature(test).parameters)[1:]]
        run.__signature__ = inspect.Signature(
            [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY) for name in names]
        )
        return pytest.mark.parametrize("count", [quick, pytest.param(slow, marks=pytest.mark.slow)])(run)

    return decorate
