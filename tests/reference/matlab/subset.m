% The subset of MATLAB that the reader follows. make.m saves Octave's values in subset.mat.
A = [4 1 0; 1 3 -1; 0 -1 2]; b = [1; 2; 3];
solved = A\b; right = b'/A; inverse = inv(A)*A^2 - A^-1; fitted = [b ones(3, 1)]\[1; 3; 4];
algebra = [det(A), trace(A), norm(b), norm(A), norm(b, 1), rank(A), rcond(A), dot(b, b), polyval([1 2 3], 2)];
factor = chol(A); eigenvalues = sort(eig(A)); stable = sort(abs(roots([1 -2.5 1])));
pieces = [kron([1 2], eye(2)); repmat([1 2], 1, 2); linspace(0, 1, 4)]; band = diag(b) + tril(A) - diag([1 1], 1);
grown = []; grown(3) = 1; grown(end + 1) = 5; grown(2, 6) = 7; grown(:, 1) = [];
rowwise = []; rowwise(1, :) = [1 2 3]; rowwise(2, :) = 4; columnwise(:, 2) = b;
masked = A; masked(masked > 2) = 0; picked = A(logical([1 0 1]), end:-1:2); flat = A(:)'; listed = A([1 2; 3 4]);
[largest, where] = max([3 9 NaN 2]); smallest = min(A, [], 2); clipped = max(A, 1.5); [sorted, order] = sort(b, 'descend');
[i1, j1] = find(A < 0); found = find(b' > 1); [height, width] = size(pieces);
sums = [sum(A); prod(A); mean(A); median(A); std(A); var(A, 1); cumsum(b)'; cumprod(b)'; sum(A, 2)'];
truths = double([any(b > 2), all(b > 2), ~isempty(b), isequal(A, A'), 1 && 0, 0 || 2, isreal(sqrt(-1))]);
rounding = [round(2.5), round(-0.5), floor(-1.5), ceil(1.2), fix(-1.7), mod(-7, 3), rem(-7, 3), nthroot(-8, 3)];
special = [erf(0.3), erfc(0.3), erfinv(0.3), erfcinv(0.3), gamma(4.5), gammaln(9), beta(2, 3), gammainc(1, 2), betainc(0.3, 2, 3)];
complex_parts = [real(log(-2)), imag(log(-2)), abs((-8)^(1/3)), log(-2) - log(-4)];
precedence = [-2^2, 2^-1, 2^3^2, 1:2 + 1, ~1 == 0, -b(1)', 1 - -1, 3 - 1 - 1, 8/2/2, 1 < 2 < 3];
total = 0;
for column = A
  if column(1) == 1, continue; elseif column(1) == 0, total = total + 100; else total = total + 1; end
end
count = 0;
while true
  count = count + 1;
  if count^2 > 50, break, end
end
switch 'two'
  case 'one', chosen = 1;
  case {'two', 'three'}, chosen = 2;
  otherwise, chosen = 3;
end
try
  error('stop:here', 'stop at %d', 1); caught = 0;
catch
  caught = 1;
end
s.a = 1; s.inner.b = [1 2]; s.inner.b(2) = 5; s.('c') = 3; fields = [s.a, s.inner.b, s.c, isfield(s, 'c'), numel(fieldnames(s))];
names = {'alpha'; 'beta'; 'rho'}; names{end + 1} = 'phi'; padded = char(names);
for k = 1:numel(names)
  eval([deblank(padded(k, :)) '_' int2str(k) ' = ' num2str(k/3) ';']);
  eval(sprintf('%s_bar = %d*%.3f;', names{k}, k, pi));
end
texts = double([strmatch('rho', names, 'exact'), find(strcmp(names, 'phi')), ismember('beta', names), length(strcat('a ', 'b')), strfind('abcb', 'b'), double('a')]);
lengths = cellfun(@numel, names); squares = arrayfun(@(x) x^2, 1:3); numbers = {1, 2}; spread = [numbers{:}];
scale = 2; doubled = @(x) scale*x; scale = 3; closures = [doubled(1), feval(doubled, 2), feval('sqrt', 4)];
[first, second] = two_results(3); only = two_results(1, 2);
tight = optimset('TolFun', 1e-14, 'TolX', 1e-14);
root = fsolve(@(x) [x(1)^2 + x(2)^2 - 4; x(1) - exp(x(2))], [1 1], tight);
crossing = [fzero(@cos, [1 2], tight), fzero(@(x) x^3 - 2, 1, tight)];
%{
total = -1;
  %{
  %}
total = -2;
%}
clear doubled s names numbers padded tight
