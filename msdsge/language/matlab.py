"""MATLAB lines inside a .mod file: where they end, and what they could change. They are never run."""

import re
from typing import NamedTuple

from msdsge.language.source import Place
from msdsge.language.syntax import Matlab

_PIECE = re.compile(
    r"""(?P<blank>\.\.\.[^\n]*\n?|%[^\n]*|//[^\n]*|/\*.*?(?:\*/|\Z))
      | (?<![\w)\]}.'])'(?:[^'\n]|'')*+' | "[^"\n]*" | \w+ | .""",
    re.VERBOSE | re.DOTALL,
)
_STRING = re.compile(r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*+'|"[^"\n]*\"""")
_EQUALS = re.compile(r"(?<![=<>~!])=(?!=)")
_BRACKETS = re.compile(r"\([^(){}]*\)|\{[^(){}]*\}")
_NAME = re.compile(r"(?<![\w.])[A-Za-z_][\w.]*")
_OPENERS = frozenset({"if", "for", "parfor", "while", "switch", "try", "function"})
_CLOSERS = frozenset({"end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction"})
_BRANCHES = frozenset({"else", "elseif", "case", "otherwise", "catch", "break", "continue"})

# Functions that reach into Dynare's state, or run code that cannot be seen.
_INTRUSIVE = re.compile(
    r"\b(set_param_value|set_all_parameters|set_parameters|set_shock_stderr_value|eval|evalin|evalc|feval"
    r"|assignin|run|source|dynare|return)\b"
)
# Commands that are commonly written without parentheses and leave the model alone.
_HARMLESS = re.compile(
    r"close|clc|clf|clear|clearvars|format|warning|tic|toc|figure|hold|grid|axis|box|legend|disp|display|diary"
    r"|more|pause|beep|drawnow|save|print|addpath|rmpath|cd|mkdir|delete|pkg|global|rng|shg|whos?|echo|orient"
    r"|skipline|load|send_\w+_to_workspace"
)
_MODEL_FIELDS = re.compile(
    r"M_(\.(params|Sigma_e|Correlation_matrix\w*|H)\b.*)?|oo_(\.(exo_)?steady_state\b.*)?"
    r"|options_(\.(loglinear|ramsey_policy|discretionary_policy|partial_information|steadystate)\b.*)?"
)
_LIKELIHOOD_FIELDS = re.compile(
    r"(estim_params_|bayestopt_|dataset_)\b.*|options_\.(prefilter|first_obs|nobs|presample|lik_init|logdata"
    r"|noconstant|diffuse_filter|Harvey_scale_factor|prior_trunc|varobs|trend_coeffs|endogenous_prior"
    r"|dsge_var|datafile|heteroskedastic_filter)\b.*"
)
_HELPER_WRITES = re.compile(r"set_param_value|M_\.(params|Sigma_e|H)\b[^=;\n]{0,200}(?<![<>~!])=(?!=)")


class Effect(NamedTuple):
    """What a statement could do, judged from its text."""

    nesting: int  # 1 if it opens an if or a loop, -1 if it closes one
    assigned: list[str]  # the workspace variables that it writes
    changes_model: str  # the field or function through which it reaches the model, if it does
    changes_likelihood: str
    script: str  # its first word, if it may be a script of the user's
    calls: list[str]  # every name that may be a function


def read_line(start: Place, stop: int) -> tuple[list[Matlab], int]:
    """The statements on the line at ``start``, with its continuations, and the offset after them."""
    statements: list[Matlab] = []
    pieces: list[str] = []
    first, brackets, position = start.offset, [], start.offset
    while True:
        match = _PIECE.match(start.source.text, position, stop)
        piece = "\n" if match is None else " " if match["blank"] else match[0]
        if match is None and "[" in brackets:
            raise Place(start.source, first).error("a bracket in this MATLAB statement is never closed.")
        if piece in ("(", "[", "{"):
            brackets.append("(" if piece == "(" else "[")
        elif piece in (")", "]", "}") and brackets:
            brackets.pop()
        last = piece == "\n" and "[" not in brackets[:1] + brackets[-1:]
        if last or match is None or (piece in (";", ",") and not brackets):
            if pieces:
                statements.append(Matlab("".join(pieces).strip(), Place(start.source, first)))
            pieces = []
        elif pieces or not piece.isspace():
            first = first if pieces else position
            pieces.append(piece)
        position = stop if match is None else match.end()
        if last or match is None:
            return statements, position


def effect(text: str) -> Effect:
    code = _STRING.sub("''", text)
    names = _NAME.findall(code)
    word = names[0] if names and code.startswith(names[0]) else ""
    control = word in _OPENERS | _CLOSERS | _BRANCHES
    equals = [match.start() for match in _EQUALS.finditer(code)]
    left = code[: equals[-1]] if equals else ""
    if code.endswith(("++", "--")) or code.startswith(("++", "--")):
        left = code
    for _ in range(10):  # indices are read, not written
        left = _BRACKETS.sub(" ", left.replace("(", " ", 1) if word in _OPENERS else left)
    targets = _NAME.findall(left.partition("(")[0]) if left.count("(") <= left.count(")") else []
    intrusive = _INTRUSIVE.search(code)
    model = [target for target in targets if _MODEL_FIELDS.fullmatch(target)]
    likelihood = [target for target in targets if _LIKELIHOOD_FIELDS.fullmatch(target)]
    bare = (
        re.fullmatch(r"\w+(\s+[\w'].*)?", code, re.DOTALL) and not control and not _HARMLESS.fullmatch(word)
    )
    return Effect(
        nesting=(word in _OPENERS) - (word in _CLOSERS),
        assigned=[target.partition(".")[0] for target in targets],
        changes_model=intrusive[1] if intrusive else model[0] if model else "",
        changes_likelihood=likelihood[0] if likelihood else "",
        script=word if bare else "",
        calls=[name for name in names if "." not in name and name not in targets],
    )


def writes_model(code: str) -> bool:
    """Whether the text of a user's .m file sets parameters or variances."""
    return bool(_HELPER_WRITES.search(re.sub(r"%.*", "", code)))
