// A common trend with a drifting slope, a cycle that looks ahead, and a price level. CASE picks what is observed.
var trend slope gap inflation output consumption change prices;
varexo e_trend e_slope e_gap e_inflation;
parameters rho share;
rho = 0.7; share = 0.6;

model(linear);
@#if CASE == "integrated_twice"
slope = slope(-1) + e_slope;
@#else
slope = 0.5*slope(-1) + e_slope;
@#endif
@#if CASE == "episodes"
trend = 0.9*trend(-1) + slope(-1) + e_trend;
prices = 0.8*prices(-1) + inflation;
@#else
trend = trend(-1) + slope(-1) + e_trend;
prices = prices(-1) + inflation;
@#endif
gap = rho*gap(-1) + e_gap;
inflation = 0.9*inflation(+1) + 0.1*gap + e_inflation;
// Dynare 5.3 loses the diffuse start of prices if other observables are not states. So there, they are.
@#define HABIT = 0
@#if CASE == "two_trends" || CASE == "late_start"
@#define HABIT = 0.2
@#endif
output = @{HABIT}*output(-1) + trend + gap;
consumption = @{HABIT}*consumption(-1) + share*trend + 0.3*gap(-1) + 0.2*inflation;
change = output - output(-1);
end;

shocks;
var e_trend; stderr 0.5; var e_slope; stderr 0.1; var e_gap; stderr 0.8; var e_inflation; stderr 0.3;
corr e_trend, e_gap = -0.4;
@#if CASE == "two_trends"
var consumption; stderr 0.2;
@#endif
end;

@#if CASE == "two_trends" || CASE == "late_start"
varobs output consumption prices;
@#elseif CASE == "differences"
varobs change inflation;
@#else
varobs output consumption;
@#endif

estimated_params; rho, 0.7, beta_pdf, 0.6, 0.1; end;

@#if CASE == "episodes" || CASE == "diffuse_episodes"
heteroskedastic_shocks;
var e_gap; periods 1:4, 20, 30:45; scales 3, 10, 0.5;
var e_trend; periods 20:21; values 2;
var e_slope; periods 10:15; scales 0;
end;
@#endif

@#define COMMON = "mode_compute=0, mh_replic=0, plot_priors=0, nograph, smoother, consider_all_endogenous"
@#if CASE == "episodes"
estimation(datafile=observed, heteroskedastic_filter, first_obs=3, @{COMMON});
@#elseif CASE == "diffuse_episodes"
estimation(datafile=observed, heteroskedastic_filter, diffuse_filter, @{COMMON});
@#elseif CASE == "late_start"
estimation(datafile=late, diffuse_filter, kalman_algo=4, @{COMMON});
@#elseif CASE == "presample"
estimation(datafile=observed, lik_init=3, presample=3, diffuse_filter, @{COMMON});
@#else
estimation(datafile=observed, diffuse_filter, @{COMMON});
@#endif
