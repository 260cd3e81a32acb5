@#define n = 3
@#define names = ["a", "b", "c"]
@#define twice(x) = 2*x
@#define flag
@#define long = 1 + \\
   2
@{n} @{n/7} @{1e20} @{1e-7} @{-2^2} @{2^-1} @{1 + 2*3} @{7 - 2 - 1} @{flag} @{long} @{twice(n) + 1}
@{1:3} @{[1:3]} @{0:0.5:2} @{3:-1:1} @{3:1} @{1:n+1} @{(1, "x")} @{[]}
@{names[2]} @{names[1:2]} @{names[1, 3]} @{names[[3, 1]]} @{length(names)} @{"b" in names} @{2 in (1, 2)}
@#define word = "regime"
@{word[2:4]} @{word + "s"} @{word < "s"} @{word == "regime"} @{length(word)} @{isempty("")}
@{names + ["a"]} @{names - ["b"]} @{names | ["d", "a"]} @{names & ["c", "a"]} @{[1, 2]*["x", "y"]} @{[1, 2]^2}
@{[k^2 for k in 1:4]} @{[k in 1:6 when mod(k, 2) == 0]} @{[i + j for (i, j) in [1, 2]*[3, 4] when i < 2]}
@{true && !false} @{0 || 2} @{1 < 2 == true} @{true == 1} @{!0} @{1 != "1"} @{defined(n)} @{defined(m)}
@{(string) 2 + "x"} @{(real) "2.5" + 1} @{(bool) 2} @{(array) 1} @{(tuple) [1, 2]} @{(real) true} @{(real) [4]}
@{sum(1:4)} @{min(1, 2)} @{max(1, 2)} @{round(2.5)} @{round(-2.5)} @{floor(-1.5)} @{ceil(1.2)} @{trunc(-1.7)}
@{mod(-7, 3)} @{sign(-3)} @{sqrt(2)} @{exp(1)} @{ln(2)} @{log10(100)} @{gamma(5)} @{normcdf(1)} @{normpdf(1, 2, 3)}
@{isreal(n)} @{isstring(n)} @{isarray(names)} @{istuple(names)} @{isboolean(true)}
@#for (i, name) in [(1, "p"), (2, "q"), (3, "r")] when i != 2
  @#for j in 1:i
x_@{name}_@{j}
  @#endfor
@#endfor
@#if n == 1
one
@#elseif n == 3 // a comment
three
  @#ifndef m
no m
  @#else
m
  @#endif
@#else
other
@#endif
/*
@#define n = 4
*/
// @#define n = 5
@{n}
