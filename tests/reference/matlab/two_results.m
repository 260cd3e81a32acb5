function [a, b] = two_results(x, y)
if nargin < 2, y = 10; end
a = halved(x + y);
if nargout < 2, return; end
b = x*y;
end

function z = halved(x)
z = x/2;
end
