// Iacoviello and Neri, "Housing Market Spillovers: Evidence from an Estimated DSGE Model"
// (working paper, January 2008). Equation numbers are those of its Appendix B.
//
// Variables are detrended levels; a name that ends in 2 belongs to the impatient households.
// Their consumption, housing, debt and wages are per unit of their wage share 1 - alpha, so that
// the economy without them is the same system at a share of zero.
//
// The results in the paper come from a system that departs from Appendix B, and so does this one:
// the cost of utilisation is left out of A.4 and A.5; today's preference shock multiplies both
// terms of marginal utility; GDP weights log C, IK and IH by their steady-state shares; and growth
// factors are the exponentials of the rates (13)-(16).

@#ifndef COLLATERAL
    @#define COLLATERAL = 1
@#endif
@#ifndef STICKY_PRICES
    @#define STICKY_PRICES = 1
@#endif
@#ifndef STICKY_WAGES
    @#define STICKY_WAGES = 1
@#endif

var
    c c2 uc uc2         // consumption and its marginal utility
    H h2 debt           // all housing, the borrowers' housing, and their repayment due next quarter
    kc kh zc zh         // capital and its utilisation, in the goods and housing sectors
    nc nh nc2 nh2       // hours
    wc wh wc2 wh2       // real wages
    Y IH q X            // goods, new houses, the house price and the price markup
    rule                // what the policy rule carries into the next quarter
    a_c a_h a_k a_j a_z a_tau a_s  // exogenous processes, in logs
    gdp                        (long_name='GDP')
    consumption                (long_name='Consumption')
    business_investment        (long_name='Business investment')
    residential_investment     (long_name='Residential investment')
    house_price                (long_name='Real house price')
    inflation                  (long_name='Inflation')
    interest_rate              (long_name='Nominal interest rate')
    hours_consumption          (long_name='Hours, goods sector')
    hours_housing              (long_name='Hours, housing sector')
    wage_inflation_consumption (long_name='Wage inflation, goods sector')
    wage_inflation_housing     (long_name='Wage inflation, housing sector');

varexo
    goods_technology         (long_name='Goods technology')
    housing_technology       (long_name='Housing technology')
    investment_technology    (long_name='Investment technology')
    housing_preference       (long_name='Housing preference')
    monetary                 (long_name='Monetary policy')
    intertemporal_preference (long_name='Intertemporal preference')
    labor_supply             (long_name='Labor supply')
    @#if STICKY_PRICES
    cost_push                (long_name='Cost push')
    @#endif
    inflation_objective      (long_name='Inflation objective');

parameters
    // Calibrated (Table 1A)
    beta beta_prime j mu_c mu_h mu_l mu_b delta_h delta_kc delta_kh markup wage_markup m rho_s
    // Estimated (Table 2)
    epsilon epsilon_prime eta eta_prime xi xi_prime phi_kc phi_kh alpha r_R r_pi r_Y
    theta_pi iota_pi theta_wc iota_wc theta_wh iota_wh zeta gamma_AC gamma_AH gamma_AK
    rho_AC rho_AH rho_AK rho_j rho_z rho_tau
    // Set with the steady state: the borrowers' wage share, labor's share in housing, trend growth
    // rates, rental rates, and the ratios of Table 1B
    borrowers mu_n trend_c trend_k trend_h trend_q rental_c rental_h
    annual_real_rate consumption_share business_investment_share residential_investment_share
    housing_wealth capital_goods_sector capital_housing_sector land_value;

beta = 0.9925;      beta_prime = 0.97;  j = 0.12;         m = 0.85;
mu_c = 0.35;        mu_h = 0.1;         mu_l = 0.1;       mu_b = 0.1;
delta_h = 0.01;     delta_kc = 0.025;   delta_kh = 0.03;
markup = 1.15;      wage_markup = 1.15; rho_s = 0.975;

// The values that the authors distribute with their data. Those of Table 2 are in the .toml file.
epsilon = 0.31423;  epsilon_prime = 0.56897;
eta = 0.52381;      eta_prime = 0.50602;
xi = 0.6833;        xi_prime = 0.96538;
phi_kc = 14.47013;  phi_kh = 11.02808;  alpha = 0.79343;  zeta = 0.70394;
r_R = 0.59913;      r_pi = 1.40444;     r_Y = 0.51261;
theta_pi = 0.83671; theta_wc = 0.79204; theta_wh = 0.91181;
iota_pi = 0.69106;  iota_wc = 0.08301;  iota_wh = 0.41186;
gamma_AC = 0.0032;  gamma_AH = 0.0008;  gamma_AK = 0.00275;
rho_AC = 0.94265;   rho_AH = 0.99713;   rho_AK = 0.92384;
rho_j = 0.95875;    rho_z = 0.96439;    rho_tau = 0.92158;

model;
    # G_c = exp(trend_c);
    # G_k = exp(trend_k);
    # G_h = exp(trend_h);
    # G_q = exp(trend_q);
    # R = exp(interest_rate)/beta;
    # real_rate = R/exp(inflation(+1));
    # curvature = zeta/(1 - zeta);
    # C = c + borrowers*c2;
    # IK_c = kc - (1 - delta_kc)*kc(-1)/G_k;
    # IK_h = kh - (1 - delta_kh)*kh(-1)/G_c;
    # multiplier = uc2 - beta_prime*uc2(+1)*real_rate;

    // Patient households
    uc = exp(a_z)*(G_c - epsilon)/(1 - beta*epsilon)
        *(1/(G_c*c - epsilon*c(-1)) - beta*epsilon/(G_c*c(+1) - epsilon*c));

    [name='A.2, housing']
    uc*q = exp(a_z + a_j)*j/(H - borrowers*h2) + beta*G_q*(1 - delta_h)*uc(+1)*q(+1);

    [name='A.3, loans']
    uc = beta*uc(+1)*real_rate;

    [name='A.4 and A.24, capital in the goods sector']
    uc*(exp(-a_k) + phi_kc*(kc/kc(-1) - 1)) = beta*G_c/G_k*uc(+1)
        *(mu_c*G_k*Y(+1)/(X(+1)*kc) + (1 - delta_kc)*exp(-a_k(+1)) + phi_kc*G_k/2*((kc(+1)/kc)^2 - 1));

    [name='A.5 and A.25, capital in the housing sector']
    uc*(1 + phi_kh*(kh/kh(-1) - 1)) = beta*uc(+1)
        *(mu_h*G_c*q(+1)*IH(+1)/kh + 1 - delta_kh + phi_kh*G_c/2*((kh(+1)/kh)^2 - 1));

    [name='A.9, utilisation in the goods sector']
    exp(a_k)*mu_c*G_k*Y/(X*zc*kc(-1)) = rental_c*(1 + curvature*(zc - 1));

    [name='A.10, utilisation in the housing sector']
    mu_h*G_c*q*IH/(zh*kh(-1)) = rental_h*(1 + curvature*(zh - 1));

    // Impatient households
    uc2 = exp(a_z)*(G_c - epsilon_prime)/(1 - beta_prime*epsilon_prime)
        *(1/(G_c*c2 - epsilon_prime*c2(-1)) - beta_prime*epsilon_prime/(G_c*c2(+1) - epsilon_prime*c2));

    [name='A.12, budget']
    c2 + q*(h2 - (1 - delta_h)*h2(-1)/G_h) = wc2*nc2 + wh2*nh2 + debt/R - debt(-1)/(G_c*exp(inflation));

    [name='A.13, borrowing limit']
    debt = m*G_q*q(+1)*h2*exp(inflation(+1));

    [name='A.14 and A.15, housing']
    uc2*q = exp(a_z + a_j)*j/h2 + G_q*q(+1)*(beta_prime*(1 - delta_h)*uc2(+1) + multiplier*m/real_rate);

    // Firms
    [name='A.18, goods']
    Y = exp(a_c + hours_consumption)^(1 - mu_c)*(zc*kc(-1)/STEADY_STATE(kc))^mu_c;

    [name='A.19 and A.27, new houses']
    IH/STEADY_STATE(IH) = exp(a_h + hours_housing)^mu_n*(zh*kh(-1)/STEADY_STATE(kh))^mu_h
        *(q*IH/STEADY_STATE(IH))^mu_b;

    wc*nc = (1 - borrowers)*(1 - mu_c)*Y/X;
    wh*nh = (1 - borrowers)*mu_n*q*IH;
    wc2*nc2 = (1 - mu_c)*Y/X;
    wh2*nh2 = mu_n*q*IH;

    [name='A.28, prices']
    @#if STICKY_PRICES
    inflation - iota_pi*inflation(-1) = beta*G_c*(inflation(+1) - iota_pi*inflation)
        - (1 - theta_pi)*(1 - beta*G_c*theta_pi)/theta_pi*log(X/markup) + cost_push;
    @#else
    X = markup;
    @#endif

    // A.29-A.32, wages of each household (i) in each sector (s), with the markups of A.6-A.7 and A.16-A.17
    @#for (i, p) in [("", ""), ("2", "_prime")]
    @#for s in ["c", "h"]
    # gap_@{s}@{i} = log(uc@{i}*w@{s}@{i}/wage_markup) - a_z - a_tau - xi@{p}*log(n@{s}@{i})
        - (eta@{p} - xi@{p})/(1 + xi@{p})*log(nc@{i}^(1 + xi@{p}) + nh@{i}^(1 + xi@{p}));
    @#if STICKY_WAGES
    log(w@{s}@{i}/w@{s}@{i}(-1)) + inflation - iota_w@{s}*inflation(-1)
        = beta@{p}*G_c*(log(w@{s}@{i}(+1)/w@{s}@{i}) + inflation(+1) - iota_w@{s}*inflation)
        - (1 - theta_w@{s})*(1 - beta@{p}*G_c*theta_w@{s})/theta_w@{s}*gap_@{s}@{i};
    @#else
    gap_@{s}@{i} = 0;
    @#endif
    @#endfor
    @#endfor

    [name='A.33, policy']
    interest_rate = rule(-1) + (1 - r_R)*(r_pi*inflation + r_Y*gdp) + monetary - a_s;
    rule = r_R*interest_rate - (1 - r_R)*r_Y*gdp;

    [name='A.34, goods market']
    C + IK_c*exp(-a_k) + IK_h + mu_b*q*IH = Y;

    [name='A.35, housing market']
    H - (1 - delta_h)*H(-1)/G_h = IH;

    a_c = rho_AC*a_c(-1) + goods_technology;
    a_h = rho_AH*a_h(-1) + housing_technology;
    a_k = rho_AK*a_k(-1) + investment_technology;
    a_j = rho_j*a_j(-1) + housing_preference;
    a_z = rho_z*a_z(-1) + intertemporal_preference;
    a_tau = rho_tau*a_tau(-1) + labor_supply;
    a_s = rho_s*a_s(-1) + inflation_objective;

    // Observables, in log deviations. As in the authors' estimation, the four that trend have
    // the mean (t + 1) g in quarter t: g here, and t g from observation_trends.
    # GDP = STEADY_STATE(IH)/residential_investment_share;
    consumption = log(C/(consumption_share*GDP)) + trend_c;
    business_investment = log((IK_c + IK_h)/(business_investment_share*GDP)) + trend_k;
    residential_investment = log(IH/STEADY_STATE(IH)) + trend_h;
    house_price = log(q) + trend_q;
    gdp = consumption_share*(consumption - trend_c) + business_investment_share*(business_investment - trend_k)
        + residential_investment_share*(residential_investment - trend_h);
    hours_consumption = (1 - borrowers)*log(nc/STEADY_STATE(nc)) + borrowers*log(nc2/STEADY_STATE(nc2));
    hours_housing = (1 - borrowers)*log(nh/STEADY_STATE(nh)) + borrowers*log(nh2/STEADY_STATE(nh2));
    wage_inflation_consumption = log((wc + borrowers*wc2)/(wc(-1) + borrowers*wc2(-1))) + inflation;
    wage_inflation_housing = log((wh + borrowers*wh2)/(wh(-1) + borrowers*wh2(-1))) + inflation;
end;

// Units are chosen so that Y = q = 1; the dynamics do not depend on them.
steady_state_model;
    borrowers = @{COLLATERAL}*(1 - alpha);
    mu_n = 1 - mu_h - mu_l - mu_b;
    trend_c = gamma_AC + mu_c/(1 - mu_c)*gamma_AK;
    trend_k = trend_c + gamma_AK;
    trend_h = (mu_h + mu_b)*trend_c + mu_n*gamma_AH;
    trend_q = trend_c - trend_h;
    rental_c = exp(gamma_AK)/beta - 1 + delta_kc;
    rental_h = 1/beta - 1 + delta_kh;
    Y = 1; q = 1; zc = 1; zh = 1; X = markup;

    // Capital and investment: in the goods sector, and per new house
    kc = mu_c*exp(trend_k)/(markup*rental_c);
    kh_per_house = mu_h*exp(trend_c)/rental_h;
    invest_c = (1 - (1 - delta_kc)*exp(-trend_k))*kc;
    invest_per_house = (1 - (1 - delta_kh)*exp(-trend_c))*kh_per_house;

    // Housing per unit of consumption, and the borrowers' consumption per unit of wage income
    upkeep = 1 - (1 - delta_h)*exp(-trend_h);
    housing = j/(1 - beta*exp(trend_q)*(1 - delta_h));
    housing2 = j/(1 - exp(trend_q)*(beta_prime*(1 - delta_h) + (beta - beta_prime)*m));
    spending2 = 1/(1 + housing2*(upkeep + m*exp(trend_q)*(exp(-trend_c) - beta)));

    // The two market clearing conditions are linear in IH and c
    wages_c = (1 - mu_c)/markup;
    extra = borrowers*spending2*(housing2 - housing);
    IH = (housing*(1 - invest_c) + extra*wages_c)/(1/upkeep + housing*(invest_per_house + mu_b) - extra*mu_n);
    wages = wages_c + mu_n*IH;
    c2 = spending2*wages;
    c = 1 - invest_c - (invest_per_house + mu_b)*IH - borrowers*c2;
    uc = 1/c;
    uc2 = 1/c2;
    H = IH/upkeep;
    h2 = housing2*c2;
    debt = m*exp(trend_q)*h2;
    kh = kh_per_house*IH;

    // Each household's total effort, split between the sectors by their wage bills
    effort = ((1 - borrowers)*wages/(c*wage_markup))^(1/(1 + eta));
    effort2 = (wages/(c2*wage_markup))^(1/(1 + eta_prime));
    nc = effort*(wages_c/wages)^(1/(1 + xi));
    nh = effort*(mu_n*IH/wages)^(1/(1 + xi));
    nc2 = effort2*(wages_c/wages)^(1/(1 + xi_prime));
    nh2 = effort2*(mu_n*IH/wages)^(1/(1 + xi_prime));
    wc = (1 - borrowers)*wages_c/nc;
    wh = (1 - borrowers)*mu_n*IH/nh;
    wc2 = wages_c/nc2;
    wh2 = mu_n*IH/nh2;

    output = 1 + (1 - mu_b)*IH;
    annual_real_rate = 4*(1/beta - 1);
    consumption_share = (c + borrowers*c2)/output;
    business_investment_share = (invest_c + invest_per_house*IH)/output;
    residential_investment_share = IH/output;
    housing_wealth = H/(4*output);
    capital_goods_sector = kc/(4*output);
    capital_housing_sector = kh/(4*output);
    land_value = mu_l*beta*exp(trend_c)/(1 - beta*exp(trend_c))*IH/(4*output);

    a_c = 0; a_h = 0; a_k = 0; a_j = 0; a_z = 0; a_tau = 0; a_s = 0; rule = 0; gdp = 0;
    inflation = 0; interest_rate = 0; hours_consumption = 0; hours_housing = 0;
    wage_inflation_consumption = 0; wage_inflation_housing = 0;
    consumption = trend_c;
    business_investment = trend_k;
    residential_investment = trend_h;
    house_price = trend_q;
end;

varobs consumption business_investment residential_investment house_price inflation interest_rate
    hours_consumption hours_housing wage_inflation_consumption wage_inflation_housing;

observation_trends;
    consumption (trend_c);
    business_investment (trend_k);
    residential_investment (trend_h);
    house_price (trend_q);
end;

shocks;
    var goods_technology; stderr 0.01011;
    var housing_technology; stderr 0.01942;
    var investment_technology; stderr 0.01068;
    var housing_preference; stderr 0.04094;
    var monetary; stderr 0.00336;
    var intertemporal_preference; stderr 0.01711;
    var labor_supply; stderr 0.0252;
    @#if STICKY_PRICES
    var cost_push; stderr 0.00457;
    @#endif
    var inflation_objective; stderr 0.00034;
    var hours_housing; stderr 0.1211;
    var wage_inflation_housing; stderr 0.007;
end;

// Tables 2A and 2B
estimated_params;
    epsilon, beta_pdf, 0.5, 0.075;
    eta, gamma_pdf, 0.5, 0.1;
    xi, normal_pdf, 1, 0.1;
    @#if COLLATERAL
    epsilon_prime, beta_pdf, 0.5, 0.075;
    eta_prime, gamma_pdf, 0.5, 0.1;
    xi_prime, normal_pdf, 1, 0.1;
    alpha, beta_pdf, 0.65, 0.05;
    @#endif
    phi_kc, gamma_pdf, 10, 2.5;
    phi_kh, gamma_pdf, 10, 2.5;
    zeta, beta_pdf, 0.5, 0.2;
    r_R, beta_pdf, 0.75, 0.1;
    r_pi, normal_pdf, 1.5, 0.1;
    r_Y, normal_pdf, 0, 0.1;
    @#if STICKY_PRICES
    theta_pi, beta_pdf, 0.667, 0.05;
    iota_pi, beta_pdf, 0.5, 0.2;
    stderr cost_push, uniform_pdf, , , 0, 0.2;
    @#endif
    @#if STICKY_WAGES
    theta_wc, beta_pdf, 0.667, 0.05;
    iota_wc, beta_pdf, 0.5, 0.2;
    theta_wh, beta_pdf, 0.667, 0.05;
    iota_wh, beta_pdf, 0.5, 0.2;
    @#endif
    @#for sector in ["AC", "AH", "AK"]
    gamma_@{sector}, normal_pdf, 0.005, 0.01;
    @#endfor
    @#for process in ["AC", "AH", "AK", "j", "z", "tau"]
    rho_@{process}, beta_pdf, 0.8, 0.1;
    @#endfor
    stderr goods_technology, uniform_pdf, , , 0, 0.2;
    stderr housing_technology, uniform_pdf, , , 0, 0.2;
    stderr investment_technology, uniform_pdf, , , 0, 0.2;
    stderr housing_preference, uniform_pdf, , , 0, 0.2;
    stderr monetary, uniform_pdf, , , 0, 0.2;
    stderr intertemporal_preference, uniform_pdf, , , 0, 0.2;
    stderr labor_supply, uniform_pdf, , , 0, 0.2;
    stderr inflation_objective, uniform_pdf, , , 0, 0.2;
    stderr hours_housing, gamma_pdf, 0.001, 0.01;
    stderr wage_inflation_housing, gamma_pdf, 0.001, 0.01;
end;

estimated_params_init(use_calibration);
end;

// The first four quarters are filtered but not counted. Only Dynare reads the data from this file.
estimation(datafile='iacoviello_neri.mat', presample=4, lik_init=1, prior_trunc=0);
