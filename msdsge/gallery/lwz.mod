// Liu, Wang and Zha, "Land-price dynamics and macroeconomic fluctuations": the detrended nonlinear
// system (32)-(48) of Appendix F. Every variable is a logarithm. lwz.toml holds the priors of the
// shocks' standard deviations, which have no mean and so cannot be written in estimated_params.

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
    l_e      (long_name='Entrepreneur land')
    q_l      (long_name='Detrended land price')
    q_k      (long_name='Detrended price of capital')
    r        (long_name='Loan rate')
    mu_h     (long_name='Household marginal utility')
    mu_e     (long_name='Entrepreneur marginal utility')
    g        (long_name='Trend growth')
    lambda_a (long_name='Patience')
    lambda_z (long_name='Permanent TFP growth')
    nu_z     (long_name='Transitory TFP')
    lambda_q (long_name='Permanent IST growth')
    nu_q     (long_name='Transitory IST')
    varphi   (long_name='Taste for housing')
    psi      (long_name='Disutility of labor')
    theta    (long_name='Loan-to-value ratio');

varexo
    patience       (long_name='Patience')
    tfp_growth     (long_name='TFP growth')
    tfp_level      (long_name='TFP level')
    ist_growth     (long_name='IST growth')
    ist_level      (long_name='IST level')
    housing_demand (long_name='Housing demand')
    labor_supply   (long_name='Labor supply')
    collateral     (long_name='Collateral');

// Estimated. The growth rates are 100 (g_gamma - 1) and 100 (lambda_q - 1), percent a quarter.
parameters gamma_h gamma_e Omega growth_rate ist_growth_rate
    rho_a rho_z rho_nu_z rho_q rho_nu_q rho_varphi rho_psi rho_theta;
// Quarterly calibration targets.
parameters alpha loan_rate theta_bar hours capital_output investment_capital
    firm_land_output household_land_output;
// Implied by the two groups above, in steady_state_model.
parameters beta lambda_a_bar varphi_bar phi delta psi_bar lambda_z_bar lambda_q_bar lambda_k land;

gamma_h         = 0.497555761;
gamma_e         = 0.658435028;
Omega           = 0.175347074;
growth_rate     = 0.422109209;
ist_growth_rate = 1.21261837;
rho_a           = 0.905471687;
rho_z           = 0.426298781;
rho_nu_z        = 0.00947706131;
rho_q           = 0.561965864;
rho_nu_q        = 0.294889827;
rho_varphi      = 0.999758433;
rho_psi         = 0.982918278;
rho_theta       = 0.980427788;

alpha                 = 0.3;
loan_rate             = 1.01;
theta_bar             = 0.75;
hours                 = 0.25;
capital_output        = 4.6194;
investment_capital    = 0.2093/4;
firm_land_output      = 2.6;
household_land_output = 5.8011;

model;
// Gross growth of the trend in capital, and of investment, now and next quarter.
# g_k      = exp(g + dlog_inverse_investment_price);
# g_k_next = exp(g(+1) + dlog_inverse_investment_price(+1));
# g_i      = exp(i - i(-1))*g_k;
# g_i_next = exp(i(+1) - i)*g_k_next;
# adjusted = 1 - Omega/2*(g_i - lambda_k)^2;
// Discount factors, and the shadow value of a loan, mu_b/mu_e, from the bond Euler equation (42).
# beta_h = beta*(1 + exp(lambda_a(+1)));
# m_h    = beta_h*exp(mu_h(+1) - mu_h);
# m_e    = beta*exp(mu_e(+1) - mu_e);
# shadow = exp(-r) - m_e*exp(-g(+1));
// What a unit of each asset lets the entrepreneur borrow.
# pledge_k = exp(theta + q_k(+1) - dlog_inverse_investment_price(+1));
# pledge_l = exp(theta + q_l(+1) + g(+1));
// The wage bill, from labor supply (33).
# wages = exp(psi - mu_h + log_hours);

[name='Household marginal utility (32)']
exp(mu_h) = 1/(exp(c_h) - gamma_h*exp(c_h(-1) - g))
    - beta_h*gamma_h/(exp(c_h(+1) + g(+1)) - gamma_h*exp(c_h));
[name='Housing demand (34), (46)']
exp(q_l) = m_h*exp(q_l(+1)) + exp(varphi - mu_h)/(land - exp(l_e));
[name='Household bond Euler equation (35)']
exp(-r) = m_h*exp(-g(+1));
[name='Entrepreneur marginal utility (36)']
exp(mu_e) = 1/(exp(c_e) - gamma_e*exp(c_e(-1) - g))
    - beta*gamma_e/(exp(c_e(+1) + g(+1)) - gamma_e*exp(c_e));
[name='Labor demand (37)']
(1 - alpha)*exp(y) = wages;
[name='Investment Euler equation (39)']
1 = exp(q_k)*(adjusted - Omega*(g_i - lambda_k)*g_i)
    + Omega*m_e*exp(q_k(+1))/g_k_next*(g_i_next - lambda_k)*g_i_next^2;
[name='Capital Euler equation (40)']
exp(q_k) = m_e*(alpha*(1 - phi)*exp(y(+1) - k) + (1 - delta)*exp(q_k(+1))/g_k_next)
    + shadow*pledge_k;
[name='Land Euler equation (41)']
exp(q_l) = m_e*(alpha*phi*exp(y(+1) - l_e) + exp(q_l(+1))) + shadow*pledge_l;
[name='Production (43)']
y = alpha*phi*l_e(-1) + alpha*(1 - phi)*(k(-1) - g - dlog_inverse_investment_price)
    + (1 - alpha)*log_hours;
[name='Capital accumulation (44)']
exp(k) = (1 - delta)*exp(k(-1))/g_k + adjusted*exp(i);
[name='Goods market (45)']
exp(y) = exp(c_h) + exp(c_e) + exp(i);
[name='Entrepreneur flow of funds (47)']
exp(y) + exp(b - r) = exp(c_e) + exp(i) + exp(q_l)*(exp(l_e) - exp(l_e(-1))) + exp(b(-1) - g) + wages;
[name='Credit constraint (48)']
exp(b) = pledge_k*exp(k) + pledge_l*exp(l_e);
[name='Trend growth (79)']
(1 - alpha*(1 - phi))*g = lambda_z + nu_z - nu_z(-1) + alpha*(1 - phi)*dlog_inverse_investment_price;

lambda_a = (1 - rho_a)*log(lambda_a_bar) + rho_a*lambda_a(-1) + patience;
lambda_z = (1 - rho_z)*log(lambda_z_bar) + rho_z*lambda_z(-1) + tfp_growth;
nu_z     = rho_nu_z*nu_z(-1) + tfp_level;
lambda_q = (1 - rho_q)*log(lambda_q_bar) + rho_q*lambda_q(-1) + ist_growth;
nu_q     = rho_nu_q*nu_q(-1) + ist_level;
varphi   = (1 - rho_varphi)*log(varphi_bar) + rho_varphi*varphi(-1) + housing_demand;
psi      = (1 - rho_psi)*log(psi_bar) + rho_psi*psi(-1) + labor_supply;
theta    = (1 - rho_theta)*log(theta_bar) + rho_theta*theta(-1) + collateral;

dlog_land_price               = q_l - q_l(-1) + g;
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

// The sum of (51) and (53) is linear in beta once (49) has fixed beta (1 + lambda_a_bar).
discount = g_gamma/loan_rate;
beta = (firm_land_output*(1 - theta_bar*discount) + capital_output*(1 - theta_bar*discount/lambda_k))
    /(alpha + firm_land_output*(1 - theta_bar) + capital_output*(1 - delta - theta_bar)/lambda_k);
lambda_a_bar = discount/beta - 1;
phi          = firm_land_output*(1 - beta - beta*lambda_a_bar*theta_bar)/(beta*alpha);
lambda_z_bar = g_gamma^(1 - alpha*(1 - phi))/lambda_q_bar^(alpha*(1 - phi));

// Ratios to output, (54)-(57).
i_y   = investment_capital*capital_output;
b_y   = theta_bar*(g_gamma*firm_land_output + capital_output/lambda_q_bar);
c_e_y = alpha - i_y - b_y*(1/g_gamma - 1/loan_rate);
c_h_y = 1 - c_e_y - i_y;

// The unit of land is free: the entrepreneur holds phi units.
l_e       = log(phi);
land      = phi*(1 + household_land_output/firm_land_output);
log_hours = log(hours);
y = (alpha*phi*l_e + alpha*(1 - phi)*log(capital_output/lambda_k) + (1 - alpha)*log_hours)
    /(1 - alpha*(1 - phi));
c_h  = y + log(c_h_y);
c_e  = y + log(c_e_y);
i    = y + log(i_y);
k    = y + log(capital_output);
b    = y + log(b_y);
q_l  = y + log(firm_land_output) - l_e;
q_k  = 0;
r    = log(loan_rate);
mu_h = log((g_gamma - discount*gamma_h)/(g_gamma - gamma_h)) - c_h;
mu_e = log((g_gamma - beta*gamma_e)/(g_gamma - gamma_e)) - c_e;
g    = log(g_gamma);

varphi_bar = (1 - discount)*household_land_output*exp(y + mu_h);
psi_bar    = (1 - alpha)*exp(y + mu_h)/hours;
lambda_a   = log(lambda_a_bar);
lambda_z   = log(lambda_z_bar);
nu_z       = 0;
lambda_q   = log(lambda_q_bar);
nu_q       = 0;
varphi     = log(varphi_bar);
psi        = log(psi_bar);
theta      = log(theta_bar);

dlog_land_price               = g;
dlog_inverse_investment_price = lambda_q;
dlog_consumption              = g;
dlog_investment               = g;
dlog_debt                     = g;
end;

shocks;
var patience;       stderr 0.101281626;
var tfp_growth;     stderr 0.00418908791;
var tfp_level;      stderr 0.00365910563;
var ist_growth;     stderr 0.00415238812;
var ist_level;      stderr 0.00288990925;
var housing_demand; stderr 0.0462334747;
var labor_supply;   stderr 0.00731583619;
var collateral;     stderr 0.0111777605;
end;

varobs dlog_land_price dlog_inverse_investment_price dlog_consumption dlog_investment dlog_debt
    log_hours;

// By mean and standard deviation: Beta(1, 2), Gamma(1, rate 0.5) and Gamma(1.86, rate 3.01).
estimated_params;
gamma_h,         beta_pdf,  1/3, sqrt(1/18);
gamma_e,         beta_pdf,  1/3, sqrt(1/18);
Omega,           gamma_pdf, 2, 2;
growth_rate,     gamma_pdf, 1.86/3.01, sqrt(1.86)/3.01;
ist_growth_rate, gamma_pdf, 1.86/3.01, sqrt(1.86)/3.01;
rho_a,           beta_pdf,  1/3, sqrt(1/18);
rho_z,           beta_pdf,  1/3, sqrt(1/18);
rho_nu_z,        beta_pdf,  1/3, sqrt(1/18);
rho_q,           beta_pdf,  1/3, sqrt(1/18);
rho_nu_q,        beta_pdf,  1/3, sqrt(1/18);
rho_varphi,      beta_pdf,  1/3, sqrt(1/18);
rho_psi,         beta_pdf,  1/3, sqrt(1/18);
rho_theta,       beta_pdf,  1/3, sqrt(1/18);
end;
