function [ys, params, check] = labour_steadystate(ys, exo, M_, options_)
for ii = 1:M_.param_nbr
  eval([M_.param_names{ii} ' = M_.params(' int2str(ii) ');']);
end
check = 0;
delta = alpha/ratio - 1/beta + 1;
if delta <= 0
  check = 1;
  return
end
levels = [1 -ratio; 0 1]\[0; ratio^(alpha/(1 - alpha))];  % capital and output for each hour
surplus = levels(2) - delta*levels(1);
if curvature == 1
  n = 1/(1 + psi*surplus/((1 - alpha)*levels(2)));
else
  [n, ~, flag] = fsolve(@(n) gap(n, psi, surplus, curvature, (1 - alpha)*levels(2)), ys(3), optimset('TolFun', 1e-14, 'TolX', 1e-14));
  if flag < 1, error('hours were not found'); end
end
k = levels(1)*n; y = levels(2)*n; c = surplus*n; dy = 0;
params = NaN(M_.param_nbr, 1);
for ii = 1:length(M_.params)
  eval(['params(' num2str(ii) ') = ' M_.param_names{ii} ';']);
end
for ii = 1:M_.orig_endo_nbr
  eval(['ys(' int2str(ii) ') = ' M_.endo_names{ii} ';']);
end
end

function residual = gap(n, psi, surplus, curvature, wage)
residual = psi*(surplus*n)^curvature - wage*(1 - n);
end
