"""What becomes of each Dynare command that the parser does not read in full."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _because(reason: str, names: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), reason)


# These rewrite the model, wherever they stand in the file.
REFUSED = {
    **_because("write the first-order conditions in the model block", "discretionary_policy"),
    **_because(
        "occasionally binding constraints have no first-order solution",
        "occbin_constraints ramsey_constraints",
    ),
    **_because("write the model in detrended variables", "trend_var log_trend_var"),
    **_because("MATLAB code is never run", "external_function"),
    **_because("declare it as a parameter if it is constant", "varexo_det"),
    **_because(
        "write the declarations and the model block in their final form",
        "change_type var_remove model_remove model_replace model_options",
    ),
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

# These change the calibration or the kind of solution, so they are refused before the first stoch_simul or
# estimation and skipped after it.
REFUSED_EARLY = {
    **_because(
        "only stochastic models are solved, not deterministic paths",
        "simul perfect_foresight_setup perfect_foresight_solver extended_path endval mshocks "
        "perfect_foresight_with_expectation_errors_setup perfect_foresight_with_expectation_errors_solver "
        "occbin_setup occbin_solver",
    ),
    **_because(
        "it changes the parameters or the steady state; write the resulting values in the file",
        "osr homotopy_setup load_params_and_steady_state initval_file method_of_moments",
    ),
    **_because("use a shocks block", "sigma_e"),
}

# These change only the likelihood or the prior, so the model can still be solved.
REFUSED_LIKELIHOOD = {
    **_because("pass the data, and choose the sample with first_obs and nobs", "data"),
    **_because("use volatility regimes instead", "heteroskedastic_shocks"),
    **_because("the filter starts at the steady state", "filter_initial_state"),
    **_because("use observation_trends", "deterministic_trends"),
    **_because("observe an endogenous variable that equals the shock", "varexobs"),
    **_because("restrictions on responses and moments are not imposed", "irf_calibration moment_calibration"),
    **_because("delete the rows from estimated_params", "estimated_params_remove"),
    **_because("write priors in estimated_params", "prior"),
}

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
    print_bytecode_dynamic_model print_bytecode_static_model compilation_setup"""
)

# Commands that open a block, closed by "end;".
BLOCKS = _words(
    """endval mshocks homotopy_setup heteroskedastic_shocks filter_initial_state deterministic_trends
    irf_calibration moment_calibration estimated_params_remove conditional_forecast_paths shock_groups
    init2shocks histval osr_params_bounds optim_weights matched_moments generate_irfs epilogue"""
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
