// Each CASE tries other options of estimation. Between them the priors have every shape.
@#ifndef CASE
  @#define CASE = "plain"
@#endif
var x z y1 y2;
varexo e u;
parameters rho phi mu g theta s t w;
rho = 0.7; phi = 0.2; mu = 1.5; g = 0.01; theta = 0.3; s = 1.2; t = 0.8; w = 0.5;

model;
log(x) = rho*log(x(-1)) + phi*log(x(-2)) + e + theta*u(-1);
log(z) = w*log(z(+1)) + s*log(x) + u;
@#if CASE == "prefilter"
y1 = log(x) + t*log(z);
y2 = z - 1;
@#else
y1 + y1^3/10 = mu*x*z^t;
y2 = mu*y1^0.5*z;
@#endif
end;

initval;
x = 1; z = 1; y1 = 1.3; y2 = 1.7;
end;

varobs y2 y1;

shocks;
var e; stderr 0.05;
var u; stderr 0.08;
var y1; stderr 0.03;
var y2 = 0.002;
@#if CASE == "covariances"
var e, u = 0.001;
var y1, y2 = -0.0004;
@#else
corr e, u = 0.25;
@#endif
end;

@#if CASE in ["trends", "prefilter"]
observation_trends;
y1 (g);
y2 (g*mu - 0.02);
end;
@#endif

estimated_params;
rho, 0.6, 0.3, 0.9, beta_pdf, 0.5, 0.2;
phi, beta_pdf, 0.1, 0.2, -0.5, 1;
mu, 1.6, gamma_pdf, 1.5, 0.3, 0.5;
g, 0.012, 0, 0.1, normal_pdf, 0.01, 0.02;
theta, 0.35, uniform_pdf, , , -1, 2;
w, 0.4, uniform_pdf, 0.5, 0.2;
s, 1.1, inv_gamma2_pdf, 1, 0.5;
t, 0.9, weibull_pdf, 1, 0.4;
stderr e, 0.06, inv_gamma_pdf, 0.05, inf;
stderr u, 0.07, inv_gamma1_pdf, 0.12, 0.05, 0.02;
stderr y1, 0.04, inv_gamma2_pdf, 0.05, inf;
@#if CASE == "trends"
corr u, e, -0.2, normal_pdf, 0, 0.6;
corr y1, y2, 0.3, beta_pdf, 0, 0.3, -1, 1;
@#endif
end;

estimated_params_init;
theta, 0.45;
end;

estimated_params_bounds;
mu, 1, 2.5;
end;

options_.solve_tolf = 1e-13;
estimation(datafile=posterior_data, mode_compute=0, mh_replic=0, plot_priors=0, nograph
@#if CASE == "trends"
  , first_obs=4, nobs=20, presample=2
@#elseif CASE == "prefilter"
  , first_obs=3, prefilter=1
@#elseif CASE == "wide"
  , lik_init=2, presample=3
@#elseif CASE == "loglinear"
  , loglinear
@#elseif CASE == "logdata"
  , loglinear, logdata
@#endif
);
