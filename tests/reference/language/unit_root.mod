// A unit root whose level a [static] equation fixes, and a variance that steady_state_model computes.
var c b y;
varexo e;
parameters beta r size;
beta = 0.96;

model;
[name='Euler equation', dynamic]
1/c = beta*(1+r)/c(+1);
[static]
b = 2;
b = (1+r)*b(-1) + y - c;
log(y) = 0.7*log(y(-1)) + e;
end;

steady_state_model;
r = 1/beta - 1;
size = r/2;
y = 1;
b = 2;
c = y + r*b;
end;

steady;

shocks;
var e; stderr size*c;
end;

stoch_simul(order=1, irf=12, nograph, noprint, nomoments);
