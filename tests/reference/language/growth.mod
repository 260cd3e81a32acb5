// A steady state found numerically, and responses in logs.
var y c k n a;
varexo e;
parameters alpha beta delta psi rho;
alpha = 0.33; beta = 0.99; delta = 0.025; psi = 1.8; rho = 0.9;
set_param_value('rho', 0.8);

model;
1/c = beta/c(+1)*(alpha*y(+1)/k + 1 - delta);
psi*c/(1-n) = (1-alpha)*y/n;
y = a*k(-1)^alpha*n^(1-alpha);
k = y - c + (1-delta)*k(-1);
log(a) = rho*log(a(-2)) + e + 0.4*e(-2);
end;

initval;
k = 5; n = 0.5; a = 1; y = k^alpha*n^(1-alpha); c = 0.7*y;
end;

shocks;
var e; stderr 0.01;
end;

steady(tolf=1e-13);
stoch_simul(order=1, irf=12, loglinear, nograph, noprint, nomoments);
