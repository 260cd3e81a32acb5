// A planner who chooses investment and dislikes changing it; the steady state is given the instrument.
var c k i a change;
varexo e;
parameters alpha beta delta;
predetermined_variables k;
alpha = 0.3; beta = 0.96; delta = 0.1;

model;
c + i + 0.2*(i(+1) - i)^2 + 0.05*i(+2) = exp(a)*k^alpha;
k(+1) = (1-delta)*k + i;
change = i/i(-1) - 1;
a = 0.8*a(-1) + e;
end;

initval;
i = 0.25;
end;

steady_state_model;
k = i/delta;
c = k^alpha - 1.05*i;
end;

shocks;
var e; stderr 0.01;
end;

planner_objective log(c) - change^2;
ramsey_model(planner_discount=beta, instruments=(i));
options_.solve_tolf = 1e-12;
stoch_simul(order=1, irf=12, nograph, noprint, nomoments);
