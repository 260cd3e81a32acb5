// Liu, Miao and Zha, "Land Prices and Unemployment" (March 2015), at the posterior mode of its
// Tables 1 and 2. Equation numbers are those of its Appendix B. Variables are detrended levels.
//
// The paper's steady-state targets conflict: given the hours condition (A39), the wage equation
// (A33) cannot hold at a replacement ratio of 0.75. By default the ratio is dropped and the benefit
// is what A33 leaves. HOURS_WEDGE keeps it and scales the right side of A39 by a constant.
// Neither reproduces the paper's headline results.

@#ifndef HOURS_WEDGE
    @#define HOURS_WEDGE = 0
@#endif
@#ifndef FIXED_CREDIT
    @#define FIXED_CREDIT = 0
@#endif
@#ifndef FIXED_HOURS
    @#define FIXED_HOURS = 0
@#endif

var
    C_h C_c Lambda_h Lambda_c  // consumption and its marginal utility: households, capitalists
    Y I K e Q_k                // output, investment, capital, its utilisation and its price
    L_h Q_l B R                // households' land, its price, debt and the interest rate
    N v q_u J W h              // employment, vacancies, job finding rate, match value, wage, hours
    a_L a_vartheta a_m a_zp a_zm a_xi  // exogenous processes, in log deviations
    detrended_output           (long_name='Output relative to trend')
    detrended_utility          (long_name='Marginal utility relative to trend')
    dlog_trend                 (long_name='Trend growth')
    dlog_land_price            (long_name='Land price growth')
    dlog_consumption           (long_name='Consumption growth')
    dlog_investment            (long_name='Investment growth')
    dlog_output_per_worker     (long_name='Growth of output per worker')
    dlog_output_per_hour       (long_name='Growth of output per hour')
    tightness                  (long_name='Vacancies per unemployed worker')
    total_hours                (long_name='Total hours')
    vacancies                  (long_name='Vacancies')
    unemployment_rate          (long_name='Unemployment rate');

varexo
    housing_demand        (long_name='Housing demand')
    bargaining            (long_name='Wage bargaining')
    matching              (long_name='Matching efficiency')
    permanent_technology  (long_name='Permanent technology')
    stationary_technology (long_name='Stationary technology')
    collateral            (long_name='Collateral');

parameters
    // Estimated; growth_rate is 100 (lambda_z - 1)
    eta_c eta_h Omega gamma_2 nu omega_2 growth_rate rho_L rho_vartheta rho_m rho_zp rho_zm rho_xi
    // Calibrated (Appendix D)
    a alpha gamma xi rho omega_1 vartheta
    // Steady-state targets; ratios are to quarterly output
    investment_ratio capital_ratio land_ratio vacancy_cost_ratio interest unemployment filling_rate
    replacement_ratio household_land hours
    // Set with the steady state
    lambda_z delta beta_h beta_c phi gamma_1 varphi_L varphi_m chi kappa b hours_wedge;

eta_c = 0.982;  eta_h = 0.219;    Omega = 0.142;  gamma_2 = 1.009;
nu = 0.027;     omega_2 = 0.142;  growth_rate = 0.495;
rho_L = 0.998;  rho_vartheta = 0.958;  rho_m = 0.99;
rho_zp = 0.256; rho_zm = 0.913;        rho_xi = 0.977;

a = 0.5;  alpha = 0.33;  gamma = 2;  xi = 0.75;  rho = 0.12;  omega_1 = 1;  vartheta = 0.3/0.7;

investment_ratio = 0.26;  capital_ratio = 5;     land_ratio = 2.5;    vacancy_cost_ratio = 0.005;
interest = 1.01;          unemployment = 0.055;  filling_rate = 0.7;  replacement_ratio = 0.75;

// The paper states neither of these. The first is set to match its varphi_L. The second changes
// no response; its chi implies a value of about 2.
household_land = 0.5;
hours = 1;

model;
    # lambda = lambda_z*exp(a_zp);
    # lambda_next = lambda_z*exp(a_zp(+1));
    # discount_c = beta_c*Lambda_c(+1)/Lambda_c;
    # discount_h = beta_h*Lambda_h(+1)/Lambda_h;
    # taste = varphi_L*exp(a_L);
    # net = C_h - eta_h*C_h(-1)/lambda;
    # net_next = C_h(+1) - eta_h*C_h/lambda_next;
    # pace = lambda*I/I(-1);
    # pace_next = lambda_next*I(+1)/I;
    # searchers = 1 - (1 - rho)*N(-1);

    // A8: the value to capitalists of one more unit of credit, and what land and capital add to the limit
    # premium = 1/R - discount_c/lambda_next;
    # pledged_land = xi*exp(a_xi)*omega_1*lambda_next*Q_l(+1);
    # pledged_capital = xi*exp(a_xi)*omega_2*Q_k(+1);

    // FIXED_CREDIT changes this equation alone, so that the steady state stays the same
    [name='A11, borrowing limit']
    @#if FIXED_CREDIT
    B = exp(a_xi)*STEADY_STATE(B);
    @#else
    B = pledged_land*(1 - L_h) + pledged_capital*K;
    @#endif

    [name='A9, capital']
    Q_k = discount_c/lambda_next*(gamma_1 + gamma_2/2*(e(+1)^2 - 1) + (1 - delta)*Q_k(+1))
        + premium*pledged_capital;

    [name='A10 and A28, land of capitalists']
    Q_l = discount_c*(Q_l(+1) + alpha*phi*Y(+1)/(1 - L_h)) + premium*pledged_land;

    [name='A13, investment']
    1 = Q_k*(1 - Omega/2*(pace - lambda_z)^2 - Omega*(pace - lambda_z)*pace)
        + discount_c/lambda_next*Q_k(+1)*Omega*(pace_next - lambda_z)*pace_next^2;

    [name='A14 and A27, utilisation']
    alpha*(1 - phi)*Y*lambda/(e*K(-1)) = gamma_1 + gamma_2*(e - 1);

    [name='A15, marginal utility of capitalists']
    Lambda_c = 1/(C_c - eta_c*C_c(-1)/lambda) - beta_c*eta_c/(C_c(+1)*lambda_next - eta_c*C_c);

    [name='A16, budget of households']
    C_h + B/R + Q_l*(L_h - L_h(-1)) = B(-1)/lambda + W*h*N;

    [name='A17, saving']
    1/R = discount_h/lambda_next;

    [name='A18 and A20, land of households']
    Q_l = taste*L_h^(taste*(1 - gamma) - 1)*net^(1 - gamma)/Lambda_h + discount_h*Q_l(+1);

    [name='A19, marginal utility of households']
    Lambda_h = L_h^(taste*(1 - gamma))*net^(-gamma)
        - beta_h*eta_h*L_h(+1)^(varphi_L*exp(a_L(+1))*(1 - gamma))*net_next^(-gamma)/lambda_next;

    [name='A21 and A22, matching']
    q_u = varphi_m*exp(a_m)*(v/searchers)^(1 - a);

    [name='A24, employment']
    N = (1 - rho)*N(-1) + q_u*searchers;

    [name='A26, output']
    Y = ((exp(a_zm)*(1 - L_h(-1)))^phi*(e*K(-1)/lambda)^(1 - phi))^alpha*(exp(a_zm)*h*N)^(1 - alpha);

    [name='A29, accumulation']
    K = (1 - delta)*K(-1)/lambda + (1 - Omega/2*(pace - lambda_z)^2)*I;

    [name='A30, goods market']
    C_h + C_c + I + (gamma_1*(e - 1) + gamma_2/2*(e - 1)^2)*K(-1)/lambda + kappa*v = Y;

    [name='A32, value of a match']
    J = (1 - alpha)*Y/N - W*h + discount_c*(1 - rho)*J(+1);

    [name='A33, wage']
    W*h = chi*h^(1 + nu)/((1 + nu)*Lambda_h) + b + vartheta*exp(a_vartheta)*J
        - discount_h*(1 - rho)*(1 - q_u(+1))*vartheta*exp(a_vartheta(+1))*J(+1);

    [name='A36, free entry']
    J = kappa*v/(q_u*searchers);

    [name='A39, hours']
    @#if FIXED_HOURS
    h = hours;
    @#else
    chi*h^nu/Lambda_h = hours_wedge*(1 - alpha)*Y/(N*h);
    @#endif

    a_L = rho_L*a_L(-1) + housing_demand;
    a_vartheta = rho_vartheta*a_vartheta(-1) + bargaining;
    a_m = rho_m*a_m(-1) + matching;
    a_zp = rho_zp*a_zp(-1) + permanent_technology;
    a_zm = rho_zm*a_zm(-1) + stationary_technology;
    a_xi = rho_xi*a_xi(-1) + collateral;

    // Observed and reported series, all in logs
    dlog_trend = log(lambda);
    dlog_land_price = log(lambda*Q_l/Q_l(-1));
    dlog_consumption = log(lambda*(C_h + C_c)/(C_h(-1) + C_c(-1)));
    dlog_investment = log(pace);
    total_hours = log(h*N);
    vacancies = log(v);
    unemployment_rate = log(1 - N);
    tightness = vacancies - unemployment_rate;
    detrended_output = log(Y);
    detrended_utility = log(Lambda_h);
    dlog_output_per_worker = log(lambda*Y/Y(-1)*N(-1)/N);
    dlog_output_per_hour = dlog_output_per_worker - log(h/h(-1));
end;

steady_state_model;
    lambda_z = 1 + growth_rate/100;
    R = interest;
    delta = 1 - lambda_z*(1 - investment_ratio/capital_ratio);
    beta_h = lambda_z/R;

    // A9 and A10 are linear in beta_c and beta_c phi; adding them, weighted by asset values, removes phi
    pledged = xi*(omega_1*lambda_z*land_ratio + omega_2*capital_ratio);
    beta_c = (land_ratio + capital_ratio - pledged/R)
        /(alpha + land_ratio + ((1 - delta)*capital_ratio - pledged)/lambda_z);
    phi = land_ratio*(1 - beta_c - (beta_h - beta_c)*xi*omega_1)/(alpha*beta_c);
    gamma_1 = alpha*(1 - phi)*lambda_z/capital_ratio;

    N = 1 - unemployment;
    q_u = rho*N/(1 - (1 - rho)*N);
    v = rho*N/filling_rate;
    varphi_m = q_u^a*filling_rate^(1 - a);

    h = hours; L_h = household_land; e = 1; Q_k = 1;
    Y = ((1 - L_h)^(alpha*phi)*(capital_ratio/lambda_z)^(alpha*(1 - phi))*(h*N)^(1 - alpha))
        ^(1/(1 - alpha*(1 - phi)));
    K = capital_ratio*Y;
    I = investment_ratio*Y;
    Q_l = land_ratio*Y/(1 - L_h);
    B = pledged*Y;
    kappa = vacancy_cost_ratio*Y/v;
    J = kappa/filling_rate;
    W = ((1 - alpha)*Y/N - (1 - beta_c*(1 - rho))*J)/h;
    C_h = B*(1/lambda_z - 1/R) + W*h*N;
    C_c = Y - C_h - I - kappa*v;
    Lambda_c = (lambda_z - beta_c*eta_c)/((lambda_z - eta_c)*C_c);
    varphi_L = (1 - beta_h)*Q_l*L_h/C_h*(lambda_z - beta_h*eta_h)/(lambda_z - eta_h);
    Lambda_h = L_h^(varphi_L*(1 - gamma))*(C_h*(1 - eta_h/lambda_z))^(-gamma)*(1 - beta_h*eta_h/lambda_z);

    // The wage less the worker's share of the surplus pays for the benefit and the disutility of work
    reservation = W*h - vartheta*J*(1 - beta_h*(1 - rho)*(1 - q_u));
    disutility = (1 - alpha)*Y/(N*(1 + nu));
    @#if HOURS_WEDGE
    b = replacement_ratio*W;
    @#else
    b = reservation - disutility;
    @#endif
    hours_wedge = (reservation - b)/disutility;
    chi = hours_wedge*Lambda_h*(1 - alpha)*Y/(N*h^(1 + nu));

    a_L = 0; a_vartheta = 0; a_m = 0; a_zp = 0; a_zm = 0; a_xi = 0;
    dlog_trend = log(lambda_z);
    dlog_land_price = log(lambda_z);
    dlog_consumption = log(lambda_z);
    dlog_investment = log(lambda_z);
    dlog_output_per_worker = log(lambda_z);
    dlog_output_per_hour = log(lambda_z);
    total_hours = log(h*N);
    vacancies = log(v);
    unemployment_rate = log(unemployment);
    tightness = vacancies - unemployment_rate;
    detrended_output = log(Y);
    detrended_utility = log(Lambda_h);
end;

shocks;
    var housing_demand; stderr 0.097;
    var bargaining; stderr 0.078;
    var matching; stderr 0.019;
    var permanent_technology; stderr 0.012;
    var stationary_technology; stderr 0.014;
    var collateral; stderr 0.026;
end;

// With fixed hours, total hours are a function of the unemployment rate.
varobs dlog_land_price dlog_consumption dlog_investment vacancies unemployment_rate
@#if !FIXED_HOURS
    total_hours
@#endif
;

// Tables 3 and 4, as means and standard deviations: Beta(1, 2) and Gamma(shape, rate). The priors of
// the shocks' standard deviations have no mean, so they are in the .toml file.
estimated_params;
    eta_c, beta_pdf, 1/3, sqrt(1/18);
    eta_h, beta_pdf, 1/3, sqrt(1/18);
    Omega, gamma_pdf, 1/0.3, 1/0.3;
    gamma_2, gamma_pdf, 1/0.3, 1/0.3;
    nu, gamma_pdf, 1/0.6, 1/0.6;
    omega_2, gamma_pdf, 1, 1;
    growth_rate, gamma_pdf, 1.86/3.01, sqrt(1.86)/3.01;
    @#for process in ["L", "vartheta", "m", "zp", "zm", "xi"]
    rho_@{process}, beta_pdf, 1/3, sqrt(1/18);
    @#endfor
end;
