// A small economy with a little of everything that the analysis must handle: a second lag, a second lead,
// correlated shocks, a complex pair of roots, a trend, a measurement error and a nonzero steady state.
var inflation gap rate demand cost output expected;
varexo e_demand e_cost e_rate;
parameters rho smoothing target slope real_rate drift;
rho = 0.6; smoothing = 0.7; target = 2; slope = 0.1; drift = 0.3;

model;
inflation - target = 0.99 * (inflation(+1) - target) + slope * gap + cost;
gap = 0.6 * gap(+1) + 0.4 * gap(-1) - 0.5 * (rate - inflation(+1) - real_rate) + demand;
rate = smoothing * rate(-1) + (1 - smoothing) * (real_rate + target + 1.5 * (inflation - target)) + e_rate;
demand = 1.2 * demand(-1) - 0.5 * demand(-2) + e_demand;
cost = rho * cost(-1) + e_cost;
output = 5 + gap;
expected = inflation(+2);
end;

steady_state_model;
real_rate = 1 + 2 * rho;
inflation = target; gap = 0; rate = real_rate + target; demand = 0; cost = 0; output = 5; expected = target;
end;

varobs inflation rate output;

shocks;
var e_demand; stderr 0.3;
var e_cost; stderr 0.2;
var e_rate; stderr 0.25;
corr e_demand, e_rate = 0.4;
var output; stderr 0.15;
end;

observation_trends;
output (drift);
end;
