// Every function and operator, in values and in derivatives.
var x y1 y2 y3 y4 y5 y6;
varexo e;
parameters p q r s;
scale = 3*pi/4;
p = -2^2 + 2^-1*3 + 12/2/3 - 1 - 1 + 3;
q = 2^-p^2 + 1d-1 + .5 + scale;
r = (p < q) + 2*(p >= q) + 4*(p != q) + 8*(p == p);
s = p*q;
p = 0.25;

model;
x = 0.15 + 0.5*x(-1) + e;
y1 = exp(x) + LOG(x) + ln(2*x) + log10(x) + sqrt(x) + cbrt(x);
y2 = sin(x) + 2*cos(x) + 3*tan(x) + 4*asin(x) + 5*acos(x) + 6*atan(x);
y3 = erf(x) + normcdf(x) + normcdf(x, p, q) + normpdf(x) + normpdf(p, x, q*x);
y4 = abs(p - x) + sign(x) + max(x, p) + 2*min(x, p) + 4*max(x^2, -x) + 8*min(q, x);
y5 = x^x + q^x + -x^2 + x^-p*s + r/x/q;
y6 = (x > p)*x + (x <= p)*2*x + 1 - x - x;
end;

initval;
x = 0.3;
end;

shocks;
var e; stderr s/10;
end;

steady(tolf=1e-13);
stoch_simul(order=1, irf=12, nograph, noprint, nomoments);
