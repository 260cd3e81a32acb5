"""The options of ``estimation`` and ``stoch_simul`` that change the answer."""

import re
from dataclasses import dataclass

from mscore.matlab.files import Files, resolve
from msdsge.language.calibration import Calibration
from msdsge.language.syntax import Episode, Option, Syntax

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
    |additional_optimizer_steps|xls_sheet|xls_range|datafile|loglinear|logdata|diffuse_filter|constant
    |no_init_estimation_check_first_obs|heteroskedastic_filter""",
    re.VERBOSE,
)
# Options of stoch_simul that choose an algorithm or an output. The planner's come with ramsey_policy.
_SIMULATION = re.compile(
    r"""order|loglinear|irf\w*|relative_irf|periods|drop|(simul_)?replic|ar|(one_sided_)?hp_\w+|bandpass_filter
    |filtered_theoretical_moments_grid|no(graph|display|print|corr|functions|moments|decomposition|model_?summary)
    |(graph|lyapunov|sylvester|planner_discount)\w*|print|tex|dr(_\w+)?|solve_algo|qz_zero_threshold|pruning
    |aim_solver|k_order_solver|conditional_variance_decomposition|contemporaneous_correlation|spectral_density
    |instruments|linear|simul_seed|discretionary_tol|maxit|diagonal_only""",
    re.VERBOSE,
)
_LEAST = {"first_obs": 1, "nobs": 1, "presample": 0, "prefilter": 0, "lik_init": 1, "kalman_algo": 0}
INITS = {1: "stationary", 2: "wide", 3: "diffuse"}


@dataclass(frozen=True)
class EstimationOptions:
    """How the file wants its data scored.

    The sample is ``nobs`` rows from row ``first_obs`` (counted from 1), in logs if ``log_data``, and less
    their mean if ``prefilter``. In its period t = 0, 1, ... the observables' mean is
    ``steady[observed] + trend * (first_obs + t)``; with ``prefilter``, the trend term less its own mean.

    The last four fields hold messages. ``unsupported`` refuses the likelihood; ``unsupported_init`` does so
    unless the caller chooses how the filter starts; ``unsupported_fit``, with one for each parameter that
    lacks a prior, and ``unsupported_prior`` refuse estimation alone.
    """

    datafile: str | None = None
    first_obs: int = 1
    nobs: int | None = None
    presample: int = 0
    init: str | None = None
    prefilter: bool = False
    loglinear: bool = False
    log_data: bool = False
    episodes: tuple[Episode, ...] = ()
    unsupported: tuple[str, ...] = ()
    unsupported_init: tuple[str, ...] = ()
    unsupported_fit: tuple[str, ...] = ()
    unsupported_prior: tuple[str, ...] = ()


def read_options(syntax: Syntax, calibration: Calibration, files: Files, stem: str) -> EstimationOptions:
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
    lik_init = whole.get("lik_init", 0)
    init = "diffuse" if "diffuse_filter" in estimation else INITS.get(lik_init)
    other_starts = {
        "lik_init": lik_init > 3 or (lik_init == 2 and init == "diffuse"),
        "kalman_algo": whole.get("kalman_algo", 0) > (4 if init == "diffuse" else 2),
    }
    start = "this {} asks for a start of the filter that is not supported. Choose init yourself."
    loglinear = "loglinear" in simulation or "loglinear" in estimation
    if calibration.episodes and "heteroskedastic_filter" not in estimation:
        calibration.notes.append("heteroskedastic_shocks has no effect without heteroskedastic_filter.")
    if whole.get("lik_init") == 2 and syntax.differenced:
        calibration.notes.append(
            f"{syntax.differenced}: with diff or EXPECTATION the states are not Dynare's, so the wide start "
            "(lik_init=2) differs from Dynare's, and so does the likelihood of the first periods."
        )
    datafile = _datafile(estimation, calibration.notes)
    if datafile and resolve(".", datafile) in {
        *calibration.written,
        *(n.rpartition(".")[0] for n in calibration.written),
    }:
        unsupported_data = estimation["datafile"].place.message(
            "the MATLAB code above writes this data file, and that is not done here. Pass the data yourself."
        )
        calibration.notes.append(unsupported_data.partition("\n")[0])
        datafile = None
    restrictions: tuple[str, ...] = ()
    if stem and files.read(name := f"{stem}_prior_restrictions.m") is not None:
        restrictions = (
            f"{files.shown(name)}, line 1: a function that adds to the log prior is not supported.",
        )
        calibration.notes.append(
            f"{restrictions[0]} So the model cannot be fitted, and its log prior lacks that term."
        )
    return EstimationOptions(
        datafile=datafile,
        unsupported_prior=restrictions,
        first_obs=whole.get("first_obs", 1),
        nobs=whole.get("nobs"),
        presample=whole.get("presample", 0),
        init=init,
        prefilter=whole.get("prefilter", 0) > 0,
        loglinear=loglinear,
        episodes=tuple(calibration.episodes) if "heteroskedastic_filter" in estimation else (),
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
