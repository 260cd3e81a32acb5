"""The options of ``estimation`` and ``stoch_simul`` that change the answer."""

import re
from dataclasses import dataclass

from msdsge.language.calibration import Calibration
from msdsge.language.syntax import Option

# Options of estimation that choose an algorithm or an output, and leave the posterior as it is.
_HARMLESS = re.compile(
    r"""mh_\w+|mode_\w+|mcmc_\w+|posterior_\w+|filter(ed)?_\w+|smooth\w+|irf\w*|load_\w+|lyapunov\w*|sylvester\w*
    |dr(_\w+)?|solve_\w+|geweke_\w+|raftery_lewis_\w+|taper_steps|no(graph|display|print|diagnostic|corr|functions|moments)
    |graph\w*|print|tex|plot_priors|conf_sig|optim|silent_optimizer|huge_number|init_state|bayesian_irf
    |relative_irf|moments_varendo|contemporaneous_correlation|no_posterior_kernel_density|sub_draws|forecast
    |conditional_variance_decomposition|selected_variables_only|consider_\w+|ar|aim_solver|qz_zero_threshold
    |(diffuse_)?kalman_tol|fast_kalman_filter|use_univariate_filters_if_singularity_is_detected|dirname
    |keep_kalman_algo_if_singularity_is_detected|rescale_prediction_error_covariance|analytic_derivation\w*
    |use_penalized_objective_for_hessian|cova_compute|emas_\w+|updated_covariance|brooks_gelman_plotrows
    |additional_optimizer_steps|xls_sheet|xls_range|datafile|loglinear|logdata|diffuse_filter|constant""",
    re.VERBOSE,
)
# Options of stoch_simul that choose an algorithm or an output. The planner's come with ramsey_policy.
_SIMULATION = re.compile(
    r"""order|loglinear|irf\w*|relative_irf|periods|drop|(simul_)?replic|ar|(one_sided_)?hp_\w+|bandpass_filter
    |filtered_theoretical_moments_grid|no(graph|display|print|corr|functions|moments|decomposition|model_summary)
    |(graph|lyapunov|sylvester|planner_discount)\w*|print|tex|dr(_\w+)?|solve_algo|qz_zero_threshold|pruning
    |aim_solver|k_order_solver|conditional_variance_decomposition|contemporaneous_correlation|spectral_density
    |instruments""",
    re.VERBOSE,
)
_LEAST = {"first_obs": 1, "nobs": 1, "presample": 0, "prefilter": 0, "lik_init": 1, "kalman_algo": 0}
_INITS = {1: "stationary", 2: "wide"}


@dataclass(frozen=True)
class EstimationOptions:
    """How the file wants its data scored.

    The sample is ``nobs`` rows from row ``first_obs`` (counted from 1), in logs if ``log_data``, and less
    their mean if ``prefilter``. In its period t = 0, 1, ... the observables' mean is
    ``steady[observed] + trend * (first_obs + t)``; with ``prefilter``, the trend term less its own mean.

    The last three fields hold messages. ``unsupported`` refuses the likelihood; ``unsupported_init`` does so
    unless the caller chooses how the filter starts; ``unsupported_fit`` refuses estimation alone.
    """

    datafile: str | None = None
    first_obs: int = 1
    nobs: int | None = None
    presample: int = 0
    init: str | None = None
    prefilter: bool = False
    loglinear: bool = False
    log_data: bool = False
    unsupported: tuple[str, ...] = ()
    unsupported_init: tuple[str, ...] = ()
    unsupported_fit: tuple[str, ...] = ()


def read_options(calibration: Calibration) -> EstimationOptions:
    """The options of the first commands. Those of stoch_simul carry over to estimation, as in Dynare."""
    simulation = calibration.options.get("stoch_simul", {})
    estimation = calibration.options.get("estimation", {})
    _check_simulation(simulation, calibration.notes)
    unsupported = list(calibration.unsupported)
    whole: dict[str, int] = {}
    for name, option in estimation.items():
        if name in _LEAST and re.fullmatch("[0-9]{1,9}", option.value) and int(option.value) >= _LEAST[name]:
            whole[name] = int(option.value)
        elif name in _LEAST:
            problem = f"{name} must be one whole number, at least {_LEAST[name]}."
            unsupported.append(option.place.message(problem))
        elif not (_HARMLESS.fullmatch(name) or _has_usual_value(name, option)):
            unsupported.append(option.place.message(f"the estimation option {name!r} is not supported."))
    other_starts = {
        "diffuse_filter": "diffuse_filter" in estimation,
        "lik_init": whole.get("lik_init", 1) not in _INITS,
        "kalman_algo": whole.get("kalman_algo", 0) > 2,
    }
    start = (
        "this {} asks for a start of the filter that is not supported. Choose init 'wide' or 'stationary'."
    )
    loglinear = "loglinear" in simulation or "loglinear" in estimation
    return EstimationOptions(
        datafile=_datafile(estimation, calibration.notes),
        first_obs=whole.get("first_obs", 1),
        nobs=whole.get("nobs"),
        presample=whole.get("presample", 0),
        init=_INITS.get(whole.get("lik_init", 0)),
        prefilter=whole.get("prefilter", 0) > 0,
        loglinear=loglinear,
        log_data=loglinear and "logdata" not in estimation,
        unsupported=tuple(unsupported),
        unsupported_init=tuple(
            estimation[name].place.message(start.format(name))
            for name, asked in other_starts.items()
            if asked
        ),
    )


def prior_truncation(calibration: Calibration) -> float:
    """The mass that an explicit ``prior_trunc`` cuts from each tail of each prior."""
    option = calibration.options.get("estimation", {}).get("prior_trunc")
    return _number(option) if option and _has_usual_value("prior_trunc", option) else 0.0


def checks_steady_state(calibration: Calibration) -> bool:
    """False if the file says that its steady state need not solve the equations, as with a drift."""
    steady, estimation = (calibration.options.get(command, {}) for command in ("steady", "estimation"))
    return "nocheck" not in steady and "diffuse_filter" not in estimation


def _check_simulation(options: dict[str, Option], notes: list[str]) -> None:
    for name, option in options.items():
        if not (_SIMULATION.fullmatch(name) or _has_usual_value(name, option)):
            raise option.place.error(f"the stoch_simul option {name!r} is not supported.")
        if name == "order" and not _has_usual_value(name, option):
            notes.append(
                f"{option.place} asks for order={option.value}, but the model is solved at first order."
            )


def _has_usual_value(name: str, option: Option) -> bool:
    ranges = {"order": (1, 1), "qz_criterium": (1 - 1e-5, 1 + 1e-5), "prior_trunc": (0, 0.49)}
    return name in ranges and ranges[name][0] <= _number(option) <= ranges[name][1]


def _number(option: Option) -> float:
    try:
        return float(option.value)
    except ValueError:
        return float("nan")


def _datafile(estimation: dict[str, Option], notes: list[str]) -> str | None:
    for name in ("xls_sheet", "xls_range"):
        if name in estimation:
            notes.append(f"{estimation[name].place}: {name} is not applied, so pass the data yourself.")
            return None
    return estimation["datafile"].value if "datafile" in estimation else None
