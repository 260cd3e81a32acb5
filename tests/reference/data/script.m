% Every construct that the reader of .m files understands, on made-up numbers.
clear all; close all; clc
raw = [ 1.5  -2   3e-1 ;  % a comment with a ' and a ]
        2.5, 4,   .25
        3.5 +1  1.0D1 ...
        ; 4.25 -3 5.
        6 2 7; 9 8 1.5 ];
%{
raw = 0;
%}
first = raw(:,1);
second = raw(1:end, end-1)';
growth = [NaN; 100*diff(log(first))];
centred = first - mean(first);
scaled = (first - mean(first)) ./ std(first);
spaced = [1 - 2, 3 -4, 5 - first(1) first(2) (3)];
powers = -first.^2 + 2^-1 - 2^2^3/10;
t = (1:0.5:3.5)';
picked = [raw(t >= 2 & t < 3.5, 3); raw(t == 1 | t > 3, 2); raw(8)];
folded = reshape(raw', [], 3);
third = folded(:, size(raw, 2));
backward = first(end:-1:1) * ones(1, 1) + zeros(length(first), 1);
patched = cumsum(sqrt(first)); patched([2 4]) = NaN; patched(end) = exp(1);
both = [first' ; second]';
last = transpose(both(:, 2)) / 4;
