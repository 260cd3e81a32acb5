"""What becomes of each Dynare command that the parser does not read in full."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _because(reason: str, names: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), reason)


# These rewrite the model, wherever they stand in the file.
REFUSED = {
    **_because(
        "occasionally binding constraints have no first-order solution",
        "occbin_constraints ramsey_constraints",
    ),
    **_because("declare it as a parameter if it is constant", "varexo_det"),
    **_because(
        "semi-structural models are not read",
        "var_model trend_component_model var_expectation_model pac_model pac_target_info",
    ),
    **_because(
        "use msvar for VARs, and the switching= option for volatility regimes",
        "markov_switching svar sbvar svar_identification ms_estimation ms_simulation ms_compute_mdd "
        "ms_compute_probabilities ms_irf ms_forecast ms_variance_decomposition",
    ),
}

# These leave the stochastic model alone, so they are skipped in a file that solves it too.
DETERMINISTIC = _words(
    """simul perfect_foresight_setup perfect_foresight_solver extended_path mshocks
    perfect_foresight_with_expectation_errors_setup perfect_foresight_with_expectation_errors_solver"""
)

# These change the calibration or the kind of solution, so they are refused before the first stoch_simul or
# estimation and skipped after it.
REFUSED_EARLY = {
    **_because(
        "only stochastic models are solved, not deterministic paths",
        " ".join(DETERMINISTIC) + " endval occbin_setup occbin_solver",
    ),
    **_because(
        "it changes the parameters or the steady state; write the resulting values in the file",
        "osr homotopy_setup initval_file method_of_moments",
    ),
    **_because("use a shocks block", "sigma_e"),
}

# These change only the likelihood or the prior, so the model can still be solved.
REFUSED_LIKELIHOOD = {
    **_because("pass the data, and choose the sample with first_obs and nobs", "data"),
    **_because("the filter starts at the steady state", "filter_initial_state"),
    **_because("use observation_trends", "deterministic_trends"),
    **_because("observe an endogenous variable that equals the shock", "varexobs"),
    **_because("restrictions on responses and moments are not imposed", "irf_calibration moment_calibration"),
    **_because("write priors in estimated_params", "prior"),
}

SOLVING = _words("stoch_simul estimation calib_smoother")

# Dynare keeps these commands' options on the data for the next command.
READING_DATA = _words(
    "estimation calib_smoother shock_decomposition dynare_sensitivity sensitivity bvar_density bvar_forecast"
)
DATA_OPTIONS = _words(
    """datafile first_obs nobs presample prefilter loglinear logdata lik_init diffuse_filter kalman_algo
    xls_sheet xls_range heteroskedastic_filter"""
)

SKIPPED = _words(
    """stoch_simul estimation steady check resid model_info model_diagnostics identification
    dynare_sensitivity sensitivity forecast conditional_forecast conditional_forecast_paths
    plot_conditional_forecast shock_decomposition realtime_shock_decomposition plot_shock_decomposition
    initial_condition_decomposition squeeze_shock_decomposition shock_groups init2shocks calib_smoother
    model_comparison bvar_density bvar_forecast bvar_irf rplot dynatype dynasave save_params_and_steady_state
    write_latex_dynamic_model write_latex_static_model write_latex_original_model
    write_latex_steady_state_model write_latex_definitions write_latex_parameter_table write_latex_prior_table
    collect_latex_files histval histval_file smoother2histval evaluate_planner_objective
    osr_params osr_params_bounds optim_weights matched_moments generate_irfs epilogue prior_function
    posterior_function set_time dsample periods unit_root_vars occbin_write_regimes occbin_graph
    print_bytecode_dynamic_model print_bytecode_static_model compilation_setup matched_irfs
    matched_irfs_weights load_params_and_steady_state"""
)

# Commands that open a block, closed by "end;".
BLOCKS = _words(
    """endval mshocks homotopy_setup matched_irfs matched_irfs_weights filter_initial_state
    deterministic_trends irf_calibration moment_calibration conditional_forecast_paths
    shock_groups init2shocks histval osr_params_bounds optim_weights matched_moments generate_irfs epilogue"""
)

# Dynare passes these on to MATLAB, so they need no semicolon.
UNTERMINATED = _words(
    "resid collect_latex_files write_latex_definitions write_latex_parameter_table write_latex_prior_table"
)

KNOWN = SKIPPED | {*REFUSED, *REFUSED_EARLY, *REFUSED_LIKELIHOOD}

# Options of the model block that choose how Dynare computes, not what.
HARMLESS_MODEL_OPTIONS = _words(
    """use_dll block bytecode cutoff mfs no_static differentiate_forward_vars parallel_local_files
    balanced_growth_test_tol linear_decomposition static_mfs"""
)
