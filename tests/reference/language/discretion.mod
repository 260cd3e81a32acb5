// Policy without commitment, with lagged inflation, a lagged instrument and a price level.
var infl gap rate change cost price;
varexo e u;
parameters kappa weight;
kappa = 0.2; weight = 0.5;
model(linear);
infl = 0.6*infl(+1) + 0.39*infl(-1) + kappa*gap + cost;
gap = 0.5*gap(+1) + 0.4*gap(-2) - 0.3*(rate - infl(+1)) + u;
change = rate - rate(-1);
cost = 0.5*cost(-1) + e;
price = price(-1) + infl;
end;
shocks; var e; stderr 0.1; var u; stderr 0.2; end;
planner_objective infl^2 + weight*gap^2 + 0.2*change^2 + 0.1*rate^2;
discretionary_policy(instruments=(rate), planner_discount=0.98, discretionary_tol=1e-13, irf=12, nograph, noprint);
