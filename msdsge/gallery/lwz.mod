// Liu, Wang and Zha, "Land-price dynamics and macroeconomic fluctuations": the detrended nonlinear
// system (32)-(48) of Appendix F. Every variable is a logarithm. lwz.toml holds the priors of the
// shocks' standard deviations, which have no mean and so cannot be written in estimated_params,
// and the printed mode of each variant.
//
// Switches, all off in the benchmark. In Dynare: dynare lwz -DWORKING_CAPITAL=1
//   WORKING_CAPITAL    a share phi_w of wages is paid with credit (section I)
//   NO_PATIENCE        there is no patience shock (II.3)
//   LATENT_IST         the price of investment is not observed (II.4)
//   NO_LAND            entrepreneurs hold no land, so only capital is collateral (Tables 1-3, "Alt")
//   COLLATERAL_WEIGHT  omega_k, the weight of capital relative to land in collateral, is estimated (II.5)
//   FRISCH             eta, the inverse Frisch elasticity, is estimated (II.6)
//   CAPITAL_PRODUCERS  firms owned by households build capital and bear its adjustment cost (II.7)
//   FIXED_LIMIT        the credit limit ignores the value of collateral (working paper, V.4)
//   CREDIT_CHANNEL     xi, the elasticity of the credit limit to that value, is estimated (not in the papers)
//   EXCESS_RETURN      also report the expected excess return (working paper, B.1)
@#ifndef WORKING_CAPITAL
@#define WORKING_CAPITAL = 0
@#endif
@#ifndef NO_PATIENCE
@#define NO_PATIENCE = 0
@#endif
@#ifndef LATENT_IST
@#define LATENT_IST = 0
@#endif
@#ifndef NO_LAND
@#define NO_LAND = 0
@#endif
@#ifndef COLLATERAL_WEIGHT
@#define COLLATERAL_WEIGHT = 0
@#endif
@#ifndef FRISCH
@#define FRISCH = 0
@#endif
@#ifndef CAPITAL_PRODUCERS
@#define CAPITAL_PRODUCERS = 0
@#endif
@#ifndef FIXED_LIMIT
@#define FIXED_LIMIT = 0
@#endif
@#ifndef CREDIT_CHANNEL
@#define CREDIT_CHANNEL = 0
@#endif
@#ifndef EXCESS_RETURN
@#define EXCESS_RETURN = 0
@#endif

var
    dlog_land_price               (long_name='Land price growth')
    dlog_inverse_investment_price (long_name='Inverse investment price growth')
    dlog_consumption              (long_name='Consumption growth')
    dlog_investment               (long_name='Investment growth')
    dlog_debt                     (long_name='Debt growth')
    log_hours                     (long_name='Hours')
    y        (long_name='Detrended output')
    c_h      (long_name='Detrended household consumption')
    c_e      (long_name='Detrended entrepreneur consumption')
    i        (long_name='Detrended investment')
    k        (long_name='Detrended capital')
    b        (long_name='Detrended debt')
@#if !NO_LAND
    l_e      (long_name='Entrepreneur land')
@#endif
    q_l      (long_name='Detrended land price')
    q_k      (long_name='Detrended price of capital')
    r        (long_name='Loan rate')
@#if EXCESS_RETURN
    excess_return (long_name='Excess return')
@#endif
    mu_h     (long_name='Household marginal utility')
    mu_e     (long_name='Entrepreneur marginal utility')
    g        (long_name='Trend growth')
@#if !NO_PATIENCE
    lambda_a (long_name='Patience')
@#endif
    lambda_z (long_name='Permanent TFP growth')
    nu_z     (long_name='Transitory TFP')
    lambda_q (long_name='Permanent IST growth')
    nu_q     (long_name='Transitory IST')
    varphi   (long_name='Taste for housing')
    psi      (long_name='Disutility of labor')
    theta    (long_name='Loan-to-value ratio');

varexo
@#if !NO_PATIENCE
    patience       (long_name='Patience')
@#endif
    tfp_growth     (long_name='TFP growth')
    tfp_level      (long_name='TFP level')
    ist_growth     (long_name='IST growth')
    ist_level      (long_name='IST level')
    housing_demand (long_name='Housing demand')
    labor_supply   (long_name='Labor supply')
    collateral     (long_name='Collateral');

// Estimated. The growth rates are 100 (g_gamma - 1) and 100 (lambda_q - 1), percent a quarter.
parameters gamma_h gamma_e Omega growth_rate ist_growth_rate
    rho_z rho_nu_z rho_q rho_nu_q rho_varphi rho_psi rho_theta;
// Fixed unless a switch frees them; lambda_l is the gross growth rate of the supply of land.
parameters omega_k eta lambda_l;
// Quarterly calibration targets.
parameters alpha loan_rate theta_bar hours capital_output investment_capital
    household_land_output;
// Implied by the two groups above, in steady_state_model.
parameters beta lambda_a_bar varphi_bar phi delta psi_bar lambda_z_bar lambda_q_bar lambda_k land
    weight_k weight_l collateral_value;

gamma_h         = 0.497555761;
gamma_e         = 0.658435028;
Omega           = 0.175347074;
growth_rate     = 0.422109209;
ist_growth_rate = 1.21261837;
rho_z           = 0.426298781;
rho_nu_z        = 0.00947706131;
rho_q           = 0.561965864;
rho_nu_q        = 0.294889827;
rho_varphi      = 0.999758433;
rho_psi         = 0.982918278;
rho_theta       = 0.980427788;
@#if !NO_PATIENCE
parameters rho_a;
rho_a           = 0.905471687;
@#endif

omega_k  = 1;
eta      = 0;
lambda_l = 1;
@#if WORKING_CAPITAL
parameters phi_w;
phi_w    = 0.75;
@#endif
@#if CREDIT_CHANNEL
parameters xi;
xi       = 1;
@#endif

alpha                 = 0.3;
loan_rate             = 1.01;
theta_bar             = 0.75;
hours                 = 0.25;
capital_output        = 4.6194;
investment_capital    = 0.2093/4;
household_land_output = 5.8011;
@#if !NO_LAND
parameters firm_land_output;
firm_land_output      = 2.6;
@#endif

model;
// Gross growth of the trend in capital, and of investment, now and next quarter.
# g_k      = exp(g + dlog_inverse_investment_price);
# g_k_next = exp(g(+1) + dlog_inverse_investment_price(+1));
# g_i      = exp(i - i(-1))*g_k;
# g_i_next = exp(i(+1) - i)*g_k_next;
# adjusted = 1 - Omega/2*(g_i - lambda_k)^2;
// Discount factors, and the shadow value of a loan, mu_b/mu_e, from the bond Euler equation (42).
@#if NO_PATIENCE
# beta_h = beta*(1 + lambda_a_bar);
@#else
# beta_h = beta*(1 + exp(lambda_a(+1)));
@#endif
# m_h    = beta_h*exp(mu_h(+1) - mu_h);
# m_e    = beta*exp(mu_e(+1) - mu_e);
# shadow = exp(-r) - m_e*exp(-g(+1));
// What a unit of each asset lets the entrepreneur borrow.
# pledge_k = weight_k*exp(theta + q_k(+1) - dlog_inverse_investment_price(+1));
# pledge_l = weight_l*exp(theta + q_l(+1) + g(+1));
// The wage bill, from labor supply (33) or (92).
# wages = exp(psi - mu_h + (1 + eta)*log_hours);
// The entrepreneur's land: the holding, this quarter's purchases, and its term in production.
@#if NO_LAND
# land_held   = 0;
# land_bought = 0;
# land_input  = 0;
@#else
# land_held   = exp(l_e);
# land_bought = exp(l_e) - exp(l_e(-1));
# land_input  = phi*(l_e(-1) - log(lambda_l));
@#endif
@#if WORKING_CAPITAL
# wage_loan = phi_w*exp(r)*wages;
@#else
# wage_loan = 0;
@#endif
// Who discounts adjustment costs, and what the entrepreneur pays for new capital: (96) and (98).
@#if CAPITAL_PRODUCERS
# m_builder      = m_h;
# capital_bought = exp(q_k)*adjusted*exp(i);
@#else
# m_builder      = m_e;
# capital_bought = exp(i);
@#endif

[name='Household marginal utility (32)']
exp(mu_h) = 1/(exp(c_h) - gamma_h*exp(c_h(-1) - g))
    - beta_h*gamma_h/(exp(c_h(+1) + g(+1)) - gamma_h*exp(c_h));
[name='Housing demand (34), (46)']
exp(q_l) = m_h*exp(q_l(+1)) + exp(varphi - mu_h)/(land - land_held);
[name='Household bond Euler equation (35)']
exp(-r) = m_h*exp(-g(+1));
[name='Entrepreneur marginal utility (36)']
exp(mu_e) = 1/(exp(c_e) - gamma_e*exp(c_e(-1) - g))
    - beta*gamma_e/(exp(c_e(+1) + g(+1)) - gamma_e*exp(c_e));
[name='Labor demand (37)']
(1 - alpha)*exp(y) = wages + shadow*wage_loan;
[name='Investment Euler equation (39)']
1 = exp(q_k)*(adjusted - Omega*(g_i - lambda_k)*g_i)
    + Omega*m_builder*exp(q_k(+1))/g_k_next*(g_i_next - lambda_k)*g_i_next^2;
[name='Capital Euler equation (40)']
exp(q_k) = m_e*(alpha*(1 - phi)*exp(y(+1) - k) + (1 - delta)*exp(q_k(+1))/g_k_next)
    + shadow*pledge_k;
@#if !NO_LAND
[name='Land Euler equation (41)']
exp(q_l) = m_e*(alpha*phi*exp(y(+1) - l_e) + exp(q_l(+1))) + shadow*pledge_l;
@#endif
[name='Production (43)']
y = alpha*(land_input + (1 - phi)*(k(-1) - g - dlog_inverse_investment_price)) + (1 - alpha)*log_hours;
[name='Capital accumulation (44)']
exp(k) = (1 - delta)*exp(k(-1))/g_k + adjusted*exp(i);
[name='Goods market (45)']
exp(y) = exp(c_h) + exp(c_e) + exp(i);
[name='Entrepreneur flow of funds (47)']
exp(y) + exp(b - r) = exp(c_e) + capital_bought + exp(q_l)*land_bought + exp(b(-1) - g) + wages;
@#if FIXED_LIMIT
[name='Fixed credit limit']
exp(b) + wage_loan = exp(theta)*collateral_value;
@#elseif CREDIT_CHANNEL
[name='Credit constraint (48) if xi = 1, and the fixed limit if xi = 0']
exp(b) + wage_loan = (pledge_k*exp(k) + pledge_l*land_held)^xi*(exp(theta)*collateral_value)^(1 - xi);
@#else
[name='Credit constraint (48)']
exp(b) + wage_loan = pledge_k*exp(k) + pledge_l*land_held;
@#endif
@#if EXCESS_RETURN
[name='Excess return (A10) of the working paper']
exp(excess_return) = shadow*exp(r);
@#endif
[name='Trend growth (79)']
(1 - alpha*(1 - phi))*g = lambda_z + nu_z - nu_z(-1)
    + alpha*((1 - phi)*dlog_inverse_investment_price + phi*log(lambda_l));

@#if !NO_PATIENCE
lambda_a = (1 - rho_a)*log(lambda_a_bar) + rho_a*lambda_a(-1) + patience;
@#endif
lambda_z = (1 - rho_z)*log(lambda_z_bar) + rho_z*lambda_z(-1) + tfp_growth;
nu_z     = rho_nu_z*nu_z(-1) + tfp_level;
lambda_q = (1 - rho_q)*log(lambda_q_bar) + rho_q*lambda_q(-1) + ist_growth;
nu_q     = rho_nu_q*nu_q(-1) + ist_level;
varphi   = (1 - rho_varphi)*log(varphi_bar) + rho_varphi*varphi(-1) + housing_demand;
psi      = (1 - rho_psi)*log(psi_bar) + rho_psi*psi(-1) + labor_supply;
theta    = (1 - rho_theta)*log(theta_bar) + rho_theta*theta(-1) + collateral;

dlog_land_price               = q_l - q_l(-1) + g - log(lambda_l);
dlog_inverse_investment_price = lambda_q + nu_q - nu_q(-1);
dlog_consumption              = log(exp(c_h) + exp(c_e)) - log(exp(c_h(-1)) + exp(c_e(-1))) + g;
dlog_investment               = i - i(-1) + g;
dlog_debt                     = b - b(-1) + g;
end;

// A steady state exists only if lambda_a_bar, phi, C_e and varphi_bar are positive (the last means
// g_gamma < R). The logarithm of each is taken below, so other parameter values have none.
steady_state_model;
g_gamma      = 1 + growth_rate/100;
lambda_q_bar = 1 + ist_growth_rate/100;
lambda_k     = g_gamma*lambda_q_bar;
delta        = 1 - lambda_k*(1 - investment_capital);

@#if NO_LAND
l_y = 0;
@#else
l_y = firm_land_output;
@#endif
@#if WORKING_CAPITAL
financed = phi_w;
@#else
financed = 0;
@#endif

// (90) identifies only the ratio omega_k of the two weights. Their scale keeps the loan-to-value
// ratio at its target theta_bar.
pledged_y = g_gamma*l_y + capital_output/lambda_q_bar;
weight_l  = pledged_y/(g_gamma*l_y + omega_k*capital_output/lambda_q_bar);
weight_k  = omega_k*weight_l;

// The sum of (51) and (53) is linear in beta once (49) has fixed beta (1 + lambda_a_bar).
discount = g_gamma/loan_rate;
theta_l  = theta_bar*weight_l;
theta_k  = theta_bar*weight_k;
beta = (l_y*(1 - theta_l*discount) + capital_output*(1 - theta_k*discount/lambda_k))
    /(alpha + l_y*(1 - theta_l) + capital_output*(1 - delta - theta_k)/lambda_k);
log_patience = log(discount/beta - 1);
lambda_a_bar = exp(log_patience);
phi          = l_y*(1 - beta - beta*lambda_a_bar*theta_l)/(beta*alpha);
lambda_z_bar = g_gamma^(1 - alpha*(1 - phi))/(lambda_q_bar^(1 - phi)*lambda_l^phi)^alpha;

// Ratios to output, (50) and (54)-(57).
labor_share = (1 - alpha)/(1 + financed*lambda_a_bar/(1 + lambda_a_bar));
i_y   = investment_capital*capital_output;
b_y   = theta_bar*pledged_y - financed*loan_rate*labor_share;
c_e_y = 1 - labor_share - i_y - b_y*(1/g_gamma - 1/loan_rate);
c_h_y = 1 - c_e_y - i_y;

// The unit of land is free: the entrepreneur holds phi units, or the household one.
@#if NO_LAND
land       = 1;
log_land_y = 0;
@#else
l_e        = log(phi);
land       = phi*(1 + household_land_output/l_y);
log_land_y = phi*(l_e - log(lambda_l));
@#endif
log_hours = log(hours);
y = (alpha*(log_land_y + (1 - phi)*log(capital_output/lambda_k)) + (1 - alpha)*log_hours)
    /(1 - alpha*(1 - phi));
c_h  = y + log(c_h_y);
c_e  = y + log(c_e_y);
i    = y + log(i_y);
k    = y + log(capital_output);
b    = y + log(b_y);
q_l  = y + log((l_y + household_land_output)/land);
q_k  = 0;
r    = log(loan_rate);
mu_h = log((g_gamma - discount*gamma_h)/(g_gamma - gamma_h)) - c_h;
mu_e = log((g_gamma - beta*gamma_e)/(g_gamma - gamma_e)) - c_e;
g    = log(g_gamma);
collateral_value = pledged_y*exp(y);
@#if EXCESS_RETURN
excess_return = log(lambda_a_bar/(1 + lambda_a_bar));
@#endif

varphi_bar = (1 - discount)*household_land_output*exp(y + mu_h);
psi_bar    = labor_share*exp(y + mu_h - (1 + eta)*log_hours);
@#if !NO_PATIENCE
lambda_a   = log_patience;
@#endif
lambda_z   = log(lambda_z_bar);
nu_z       = 0;
lambda_q   = log(lambda_q_bar);
nu_q       = 0;
varphi     = log(varphi_bar);
psi        = log(psi_bar);
theta      = log(theta_bar);

dlog_land_price               = g - log(lambda_l);
dlog_inverse_investment_price = lambda_q;
dlog_consumption              = g;
dlog_investment               = g;
dlog_debt                     = g;
end;

shocks;
@#if !NO_PATIENCE
var patience;       stderr 0.101281626;
@#endif
var tfp_growth;     stderr 0.00418908791;
var tfp_level;      stderr 0.00365910563;
var ist_growth;     stderr 0.00415238812;
var ist_level;      stderr 0.00288990925;
var housing_demand; stderr 0.0462334747;
var labor_supply;   stderr 0.00731583619;
var collateral;     stderr 0.0111777605;
end;

varobs dlog_land_price
@#if !LATENT_IST
    dlog_inverse_investment_price
@#endif
    dlog_consumption dlog_investment dlog_debt log_hours;

// By mean and standard deviation: Beta(1, 2), Gamma(1, rate 0.5) and Gamma(1.86, rate 3.01).
estimated_params;
gamma_h,         beta_pdf,  1/3, sqrt(1/18);
gamma_e,         beta_pdf,  1/3, sqrt(1/18);
Omega,           gamma_pdf, 2, 2;
growth_rate,     gamma_pdf, 1.86/3.01, sqrt(1.86)/3.01;
ist_growth_rate, gamma_pdf, 1.86/3.01, sqrt(1.86)/3.01;
@#if !NO_PATIENCE
rho_a,           beta_pdf,  1/3, sqrt(1/18);
@#endif
rho_z,           beta_pdf,  1/3, sqrt(1/18);
rho_nu_z,        beta_pdf,  1/3, sqrt(1/18);
rho_q,           beta_pdf,  1/3, sqrt(1/18);
rho_nu_q,        beta_pdf,  1/3, sqrt(1/18);
rho_varphi,      beta_pdf,  1/3, sqrt(1/18);
rho_psi,         beta_pdf,  1/3, sqrt(1/18);
rho_theta,       beta_pdf,  1/3, sqrt(1/18);
// The appendix states no prior for these two. Ours are Gamma(4, rate 4), centred on the benchmark's
// weight, and Gamma(1, rate 0.5), which like Omega's has positive density at the benchmark's zero.
@#if COLLATERAL_WEIGHT
omega_k,         gamma_pdf, 1, 0.5;
@#endif
@#if FRISCH
eta,             gamma_pdf, 2, 2;
@#endif
// Gamma(4, rate 4), centred on the benchmark.
@#if CREDIT_CHANNEL
xi,              gamma_pdf, 1, 0.5;
@#endif
end;
