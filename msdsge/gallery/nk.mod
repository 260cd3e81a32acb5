// A small New Keynesian model, log-linear, in percent per quarter.
//
// Technology has a unit root, and output is measured relative to it. The three observables are
// in annualised percent, as in the data set us_monetary. The parameter values are the prior means.

var
    y             (long_name='Output relative to technology')
    infl          (long_name='Quarterly inflation')
    r             (long_name='Quarterly nominal interest rate')
    g             (long_name='Autonomous demand')
    z             (long_name='Technology growth')
    output_growth (long_name='Output growth')
    inflation     (long_name='Inflation')
    interest_rate (long_name='Interest rate');

varexo
    demand     (long_name='Demand')
    technology (long_name='Technology')
    monetary   (long_name='Monetary policy');

parameters
    tau            (long_name='Inverse elasticity of intertemporal substitution')
    kappa          (long_name='Slope of the Phillips curve')
    psi_pi         (long_name='Policy response to inflation')
    psi_y          (long_name='Policy response to the output gap')
    rho_r          (long_name='Interest rate smoothing')
    rho_g          (long_name='Persistence of demand')
    rho_z          (long_name='Persistence of technology growth')
    mean_growth    (long_name='Mean output growth')
    mean_inflation (long_name='Mean inflation')
    mean_real_rate (long_name='Mean real interest rate');

tau = 2;
kappa = 0.2;
psi_pi = 1.5;
psi_y = 0.25;
rho_r = 0.7;
rho_g = 0.8;
rho_z = 0.6;
mean_growth = 3;
mean_inflation = 3;
mean_real_rate = 1.5;

model(linear);
    # beta = 1/(1 + mean_real_rate/400);
    # drift = mean_growth/4;

    [name='Euler equation']
    y - g = y(+1) - g(+1) - (r - infl(+1) - z(+1) + drift)/tau;

    [name='Phillips curve']
    infl = beta*infl(+1) + kappa*(y - g);

    [name='Policy rule']
    r = rho_r*r(-1) + (1 - rho_r)*(psi_pi*infl + psi_y*(y - g)) + monetary;

    g = rho_g*g(-1) + demand;
    z = drift + rho_z*(z(-1) - drift) + technology;

    output_growth = 4*(y - y(-1) + z);
    inflation = mean_inflation + 4*infl;
    interest_rate = mean_inflation + mean_real_rate + 4*r;
end;

steady_state_model;
    y = 0;
    infl = 0;
    r = 0;
    g = 0;
    z = mean_growth/4;
    output_growth = mean_growth;
    inflation = mean_inflation;
    interest_rate = mean_inflation + mean_real_rate;
end;

shocks;
    var demand; stderr 0.8;
    var technology; stderr 0.4;
    var monetary; stderr 0.3;
end;

varobs output_growth inflation interest_rate;

// The prior of psi_pi starts at one, so the solution is unique wherever the prior has mass.
estimated_params;
    tau, gamma_pdf, 2, 0.5;
    kappa, gamma_pdf, 0.2, 0.1;
    psi_pi, gamma_pdf, 1.5, 0.25, 1;
    psi_y, gamma_pdf, 0.25, 0.15;
    rho_r, beta_pdf, 0.7, 0.15;
    rho_g, beta_pdf, 0.8, 0.1;
    rho_z, beta_pdf, 0.6, 0.15;
    mean_growth, normal_pdf, 3, 0.5;
    mean_inflation, normal_pdf, 3, 1;
    mean_real_rate, gamma_pdf, 1.5, 0.5;
    stderr demand, inv_gamma_pdf, 0.8, 2;
    stderr technology, inv_gamma_pdf, 0.4, 2;
    stderr monetary, inv_gamma_pdf, 0.3, 2;
end;
