// Miao, Wang and Zha, "Discount Shock, Price-Rent Dynamics, and the Business Cycle" (May 2020),
// at the posterior mode of its Tables 1 and 2. Variables are log deviations of detrended levels.
//
// This is the log-linear system of Appendix H with its misprints corrected: the liquidity constraint
// is (16), in the reputation value b and not the price p, and the weights of S51 are divided by growth.
//
// The paper's phi = 0.07 and rent-output ratio of 0.1 contradict S41. By default phi is kept;
// RENT_TARGET keeps the ratio. PRINTED_PSI takes the financial wedge mu from the printed psi, which
// breaks S36. None of them reproduces the paper's Table 3.

@#ifndef RENT_TARGET
    @#define RENT_TARGET = 0
@#endif
@#ifndef PRINTED_PSI
    @#define PRINTED_PSI = 0
@#endif
@#ifndef FRICTIONS
    @#define FRICTIONS = 1
@#endif

var
    Lambda C I K Y u Q_k R_k  // marginal utility, quantities, utilisation, price and rental of capital
    p R_c b threshold            // real estate price and rent, reputation value, productivity threshold
    a_z a_vz a_a a_va a_psi   // exogenous processes
    trend_growth                  (long_name='Growth of the stochastic trend')
    theta                         (long_name='Discount factor')
    price_rent                    (long_name='Price-rent ratio')
    hours                         (long_name='Hours')
    risk_free_rate                (long_name='Risk-free rate')
    dlog_trend                    (long_name='Trend growth, mean included')
    dlog_price                    (long_name='Real estate price growth')
    dlog_rent                     (long_name='Rent growth')
    dlog_price_rent               (long_name='Growth of the price-rent ratio')
    dlog_inverse_investment_price (long_name='Growth of the inverse price of investment')
    dlog_consumption              (long_name='Consumption growth')
    dlog_investment               (long_name='Investment growth');

varexo
    permanent_investment_technology  (long_name='Permanent investment technology')
    stationary_investment_technology (long_name='Stationary investment technology')
    permanent_neutral_technology     (long_name='Permanent neutral technology')
    stationary_neutral_technology    (long_name='Stationary neutral technology')
    discount_factor                  (long_name='Discount factor')
    labor_supply                     (long_name='Labor supply');

parameters
    // Estimated
    nu eta delta2_over_delta1 gamma Omega rho_z rho_vz rho_a rho_va rho_theta rho_psi
    // Calibrated (Appendix C); ratios are quarterly
    capital_share g_z g_gamma R_f N capital_ratio I_over_K
    // Set with the steady state
    beta delta delta1 alpha mu I_over_Y b_over_Y p_over_Y
    // One of the first two is calibrated and the other follows; psi follows unless PRINTED_PSI
    phi rent_over_Y psi;

nu = 0.497;     eta = 3.252;      delta2_over_delta1 = 5.422;  gamma = 0.134;  Omega = 0.051;
rho_z = 0.1285; rho_vz = 0.1285;  rho_a = 0.1777;  rho_va = 0.8588;  rho_theta = 0.9993;  rho_psi = 0.9944;

capital_share = 0.33;  g_z = 1.01;  g_gamma = 1.003;  R_f = 1.01;  N = 0.3;  capital_ratio = 4.5;

// The paper rounds this to 0.22 a year; 0.224 gives its delta and delta'(1).
I_over_K = 0.056;

@#if RENT_TARGET
rent_over_Y = 0.1;
@#else
phi = 0.07;
@#endif
@#if PRINTED_PSI
psi = 4.027;
@#endif

model(linear);
    # g_I = g_z*g_gamma;
    # kept = (1 - delta)/g_I;
    # ist = a_z + a_vz - a_vz(-1);
    # capital_growth = ist + trend_growth;
    # capital_growth_next = a_z(+1) + a_vz(+1) - a_vz + trend_growth(+1);
    # sdf = theta(+1) + Lambda(+1) - Lambda;
    # tfp = eta*mu/(1 + mu)*threshold;
    # factor_income = Y + threshold - tfp;

    [name='S16, trend']
    trend_growth = (capital_share*ist + a_a + a_va - a_va(-1))/(1 - capital_share);

    [name='S47, marginal utility']
    (g_gamma - beta*gamma)*(g_gamma - gamma)*Lambda = -g_gamma^2*C + gamma*g_gamma*(C(-1) - trend_growth)
        - beta*gamma*(gamma*C - g_gamma*(C(+1) + trend_growth(+1)) + (g_gamma - gamma)*theta(+1));

    [name='S48 and S56, labor market']
    Lambda + factor_income = a_psi + (1 + nu)*hours;

    [name='S49, rent']
    R_c = factor_income;

    [name='S50, investment']
    Q_k = Omega*g_I^2*(I - I(-1) + capital_growth - beta*(I(+1) - I + capital_growth_next));

    [name='S51, price of capital']
    Q_k = sdf - capital_growth_next + (1 - beta*kept)*R_k(+1) + beta*kept*Q_k(+1);

    [name='S52, utilisation']
    R_k = delta2_over_delta1*u + Q_k;

    @#if FRICTIONS
    # premium_next = b(+1) - (1 + mu)/mu*threshold(+1);

    [name='S53, reputation value']
    b = sdf + beta*b(+1) + (1 - beta)*premium_next;

    [name='S54, real estate price']
    p = sdf + beta*p(+1) + (beta*rent_over_Y*R_c(+1) + (1 - beta)*b_over_Y*premium_next)/p_over_Y;

    [name='S58, liquidity constraint']
    threshold = (1 + mu)/(1 + eta + mu)*(b - Y);
    @#else
    b = 0;
    p = sdf + beta*p(+1) + (1 - beta)*R_c(+1);
    threshold = 0;
    @#endif

    [name='S55, rental of capital']
    R_k + u + K(-1) = factor_income + capital_growth;

    [name='S57, output']
    Y = capital_share*(u + K(-1) - capital_growth) + (1 - alpha)*hours + tfp;

    [name='S59, accumulation']
    K = kept*(K(-1) - capital_growth) + (1 - kept)*I - delta1/g_I*u;

    [name='S60, goods market']
    Y = (1 - I_over_Y)*C + I_over_Y*I;

    [name='S61, risk-free rate']
    risk_free_rate = trend_growth(+1) - sdf;

    a_z = rho_z*a_z(-1) + permanent_investment_technology;
    a_vz = rho_vz*a_vz(-1) + stationary_investment_technology;
    a_a = rho_a*a_a(-1) + permanent_neutral_technology;
    a_va = rho_va*a_va(-1) + stationary_neutral_technology;
    theta = rho_theta*theta(-1) + discount_factor;
    a_psi = rho_psi*a_psi(-1) + labor_supply;

    // Observed and reported series; investment is in units of consumption
    price_rent = p - R_c;
    dlog_price_rent = price_rent - price_rent(-1);
    dlog_trend = log(g_gamma) + trend_growth;
    dlog_price = dlog_trend + p - p(-1);
    dlog_rent = dlog_trend + R_c - R_c(-1);
    dlog_inverse_investment_price = log(g_z) + ist;
    dlog_consumption = dlog_trend + C - C(-1);
    dlog_investment = dlog_trend + I - I(-1);
end;

steady_state_model;
    beta = g_gamma/R_f;
    delta = 1 - (1 - I_over_K)*g_z*g_gamma;
    delta1 = g_z*g_gamma/beta - 1 + delta;

    // S36 gives the wedge from the capital-output ratio; without frictions, S37 gives the ratio
    frictionless_ratio = capital_share*g_z*g_gamma/delta1;
    @#if FRICTIONS
    I_over_Y = I_over_K*capital_ratio;
    mu = frictionless_ratio/capital_ratio - 1;
    @#else
    I_over_Y = I_over_K*frictionless_ratio;
    mu = 0;
    @#endif

    @#if RENT_TARGET
    alpha = capital_share + rent_over_Y*(1 + mu);
    phi = 1 - capital_share/alpha;
    @#else
    alpha = capital_share/(1 - phi);
    @#endif

    // S44 ties psi to mu
    frictionless_psi = (g_gamma - beta*gamma)/((1 - I_over_Y)*(g_gamma - gamma))*(1 - alpha)/N^(1 + nu);
    @#if PRINTED_PSI
    mu = frictionless_psi/psi - 1;
    @#else
    psi = frictionless_psi/(1 + mu);
    @#endif

    @#if !RENT_TARGET
    rent_over_Y = alpha*phi/(1 + mu);
    @#endif
    b_over_Y = beta/(1 - beta)*mu/(1 + mu);
    p_over_Y = b_over_Y + beta/(1 - beta)*rent_over_Y;

    Lambda = 0; C = 0; I = 0; K = 0; Y = 0; u = 0; Q_k = 0; R_k = 0; p = 0; R_c = 0; b = 0; threshold = 0;
    a_z = 0; a_vz = 0; a_a = 0; a_va = 0; a_psi = 0; trend_growth = 0; theta = 0;
    price_rent = 0; dlog_price_rent = 0; hours = 0; risk_free_rate = 0;
    dlog_trend = log(g_gamma);
    dlog_price = log(g_gamma);
    dlog_rent = log(g_gamma);
    dlog_inverse_investment_price = log(g_z);
    dlog_consumption = log(g_gamma);
    dlog_investment = log(g_gamma);
end;

shocks;
    var permanent_investment_technology; stderr 0.0052;
    var stationary_investment_technology; stderr 0.0001;
    var permanent_neutral_technology; stderr 0.004;
    var stationary_neutral_technology; stderr 0.0104;
    var discount_factor; stderr 0.0003;
    var labor_supply; stderr 0.0069;
end;

// The five series of Appendix C. The main text has six, with price and rent apart, but at the printed mode
// this system is all but singular in those: one combination of them has a forecast error of 2e-7.
varobs dlog_price_rent dlog_inverse_investment_price dlog_consumption dlog_investment hours;

// Table 4, as means and standard deviations: Beta(a, b) and Gamma(shape, rate). The priors of the shocks'
// standard deviations have no mean, so they are in the .toml file. The paper gives eta no prior: ours is
// Gamma(2, 0.5), with 90% between 0.7 and 9.5.
estimated_params;
    nu, gamma_pdf, 1/3, 1/3;
    @#if FRICTIONS
    eta, gamma_pdf, 4, sqrt(8);
    @#endif
    delta2_over_delta1, gamma_pdf, 4.6/17, sqrt(4.6)/17;
    gamma, beta_pdf, 1/3, sqrt(1/18);
    Omega, gamma_pdf, 2, 2;
    @#for process in ["z", "vz", "a", "va", "theta", "psi"]
    rho_@{process}, beta_pdf, 1/6, sqrt(5/252);
    @#endfor
end;
