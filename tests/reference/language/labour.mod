// A growth model whose steady state is in labour_steadystate.m, and whose values are in a text file.
var c k n y dy;
varexo e;
parameters alpha beta delta psi curvature ratio unused;
load_params_and_steady_state('labour_values.txt');
model;
c^-curvature = beta*c(+1)^-curvature*(alpha*y(+1)/k + 1 - delta);
psi/(1 - n) = c^-curvature*(1 - alpha)*y/n;
y = exp(e)*k(-1)^alpha*n^(1 - alpha);
k = y + (1 - delta)*k(-1) - c;
dy = log(y/y(-1));
end;
steady;
shocks; var e; stderr delta/2; end;
stoch_simul(order=1, irf=12, nograph, noprint);
