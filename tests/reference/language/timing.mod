// Long leads and lags, dated shocks, predetermined variables and the operators on time.
var k c z x w d;
varexo e u v;
parameters a b rho;
predetermined_variables k;
a = 0.3; b = 0.95; rho = 0.5;

model;
# ret = a*exp(z(+1))*k(+1)^(a-1);
1/c = b*ret/c(+1);
k(+1) = exp(z)*k^a - c;
z = rho*z(-1) + 0.2*z(-3) + e + 0.5*u(-4) + 0.3*e(-1);
x = 0.4*x(+3) + log(c(+2)/STEADY_STATE(c)) + v^2 + u(+1) + 0.1*k(-2);
w = EXPECTATION(-2)(c(+1)*exp(z)) + STEADY_STATE(k*c)*z;
d = diff(log(c)) + 0*d(-1);
end;

initval;
v = 0.5;
end;

steady_state_model;
z = 0;
k = (a*b)^(1/(1-a));
c = k^a - k;
x = (v^2 + 0.1*k)/0.6;
w = c;
end;

shocks;
corr e, u = 0.4;
var e; stderr 0.1;
var u = 0.04;
var v; stderr 0.3;
var v, u = -0.01;
end;

shocks;
var e; stderr 0.2;
end;

stoch_simul(order=1, irf=12, nograph, noprint, nomoments);
