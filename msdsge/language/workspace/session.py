"""MATLAB as Dynare leaves it: with ``M_`` and its kin, and with Dynare's own functions."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from mscore.matlab import indexing
from mscore.matlab.library import COMMANDS
from mscore.matlab.library.storage import ANY_FILE
from mscore.matlab.limits import Unreadable
from mscore.matlab.machine import Machine
from mscore.matlab.operators import each
from mscore.matlab.state import ANY_OTHER
from mscore.matlab.values import Cell, Struct, Unknown, scalar, text, texts
from msdsge.language.source import suggestion
from msdsge.language.syntax import Syntax

STRUCTURES = ("M_", "oo_", "options_", "estim_params_", "bayestopt_", "dataset_")

# Functions that change the model or run code in ways that are not followed.
_INTRUSIVE = re.compile(
    r"set_(all_)?parameters|dynare|dynare_estimation\w*|load_params_and_steady_state|osr|homotopy\d?|builtin"
    r"|keyboard|uiopen|uiimport|structvars|v2struct"
)
# Functions of MATLAB and Dynare that are called for what they show, or for their effect on other things.
_HARMLESS = re.compile(
    r"""(disp|display|print|plot|write|make|collect|list)_\w+|dyn(atable|_\w*(table|figure|saveas))|skipline|dprintf
    |set_dynare_(seed|threads)|dynare_(config|version)|resid|check|model_(diagnostics|info)|rplot|stoch_simul
    |save_params_and_steady_state|simul|perfect_foresight_(setup|solver)|warning_config|title_?\w*|prior
    |randn?|randi|setenv|getenv|profile|dbclear|dbstack|maxNumCompThreads|parpool|matlabpool|ver|version|date
    |datestr|clock|now|cputime|etime|dir|ls|what|which|type|help|home|rehash|rmdir|path|fwrite|waitbar|msgbox
    |sound|page_\w+|graphics_toolkit|output_precision|set(app)?data|get|table|array2table|celldisp|mat2str
    |[xy]line|yyaxis|errorbar|patch|pie|boxplot|histfit|ksdensity|qqplot|autocorr|[fe]z?plot|imagesc|spy|view
    |tiledlayout|nexttile|linkaxes|uicontrol|annotate|exportgraphics|hgsave|openfig|surfc|contourf|bar3|rectangle
    |svd|corr|corrcoef|cov|mode|quantile|prctile|skewness|kurtosis|class|unique""",
    re.VERBOSE,
)
_SHELL = ("system", "unix", "dos")


class Session(Machine):
    """Without a folder the reading repeats an earlier one, which has passed these checks already."""

    def built_in(self, name: str, arguments: list[Any], count: int, bare: bool) -> list[Any]:
        if name not in _FUNCTIONS:
            return super().built_in(name, arguments, count, bare)
        try:
            found = _FUNCTIONS[name](self, *arguments)
        except TypeError:
            raise self.spot.error(f"{name} is given the wrong number of arguments.") from None
        return [] if found is None else [found]

    def unread(self, problem: str) -> None:
        if self.files.folder is not None:
            raise self.spot.error(f"{problem}.")
        self.forget(self.unknown(problem))

    def unfamiliar(self, name: str, count: int, bare: bool) -> None:
        if name in _SHELL:
            self.saved[ANY_FILE] = self.unknown(f"{name} is never run")
        elif re.fullmatch(r"send_\w+_to_workspace", name):
            self.frame.variables[ANY_OTHER] = self.unknown(f"the results of {name} are not known")
        elif _INTRUSIVE.fullmatch(name):
            raise self.spot.error(f"{name} may change the model, and is not supported.")
        elif _HARMLESS.fullmatch(name) or (bare and self.get(ANY_OTHER) and self.files.folder is None):
            return
        elif self.folder is None or None in self.path:
            self.unread(f"{name!r} may be in a folder whose name is not known, and may change the model")
        elif not count and self.files.folder is not None:
            raise self.spot.error(
                f"'{name}' is neither a command, a known function nor a file beside the model. If it is a "
                f"MATLAB script or function, it may change the model.{suggestion(name, self.spellings())}"
            )
        elif not count and bare:
            self.forget(self.unknown(f"the script {name} is not there"))

    def spellings(self) -> frozenset[str]:
        """The words that an unfamiliar one may be a misspelling of."""
        return frozenset(COMMANDS)

    def field(self, structure: str, name: str) -> Any:
        return self.attempt(lambda found: indexing.part(found, ".", [name])[0], self.get_global(structure))

    def set_field(self, structure: str, name: str, value: Any) -> None:
        changed = self.attempt(
            lambda old: indexing.replaced(old, ".", [name], value), self.get_global(structure)
        )
        self.set_global(structure, changed)

    def describe(self, syntax: Syntax, name: str) -> None:
        """Make Dynare's structures, with what the declarations tell. Auxiliary variables are left out."""
        lists = {
            "param": syntax.names("parameter"),
            "endo": syntax.own_variables,
            "exo": syntax.names("shock"),
        }
        fields: dict[str, Any] = {"fname": name, "dname": name, "exo_det_nbr": scalar(0)}
        for prefix, names in lists.items():
            fields |= {f"{prefix}_names": Cell.column(names), f"{prefix}_nbr": scalar(len(names))}
        fields["orig_endo_nbr"] = fields["endo_nbr"]
        for structure in STRUCTURES:
            rest = Unknown(syntax.start, f"this part of Dynare's {structure} is not known")
            self.globals[structure] = Struct(fields if structure == "M_" else {}, rest)
        self.frames[0].shared.update(STRUCTURES)


def _position(session: Session, kind: str, name: Any) -> Any:
    def find(names: Any, wanted: Any) -> np.ndarray:
        listed = texts(names)
        if text(wanted).rstrip() not in listed:
            raise Unreadable(
                f"the model has no {'shock' if kind == 'exo' else 'parameter'} {text(wanted)[:60]!r}"
            )
        return scalar(listed.index(text(wanted).rstrip()) + 1)

    return session.attempt(find, session.field("M_", f"{kind}_names"), name)


def _put(session: Session, field: str, value: Any, *at: Any) -> None:
    def replace(old: Any, *indices: Any) -> Any:
        return indexing.replaced(old, "(", [*indices], value)

    session.set_field("M_", field, session.attempt(replace, session.field("M_", field), *at))


def _set_parameter(session: Session, name: Any, value: Any) -> None:
    place = _position(session, "param", name)
    _put(session, "params", value, place)
    if not isinstance(place, Unknown):
        session.set_in_base(text(name).rstrip(), value)


def _get_parameter(session: Session, name: Any) -> Any:
    found = session.field("M_", "params"), _position(session, "param", name)
    return session.attempt(lambda values, place: indexing.part(values, "(", [place])[0], *found)


def _set_stderr(session: Session, name: Any, value: Any) -> None:
    place = _position(session, "exo", name)
    _put(session, "Sigma_e", session.attempt(each, "*", value, value), place, place)


def _get_stderr(session: Session, name: Any) -> Any:
    found = session.field("M_", "Sigma_e"), _position(session, "exo", name)
    return session.attempt(lambda matrix, k: each("sqrt", indexing.part(matrix, "(", [k, k])[0]), *found)


# The code is read as by a recent MATLAB with every toolbox.
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "set_param_value": _set_parameter,
    "get_param_by_name": _get_parameter,
    "set_shock_stderr_value": _set_stderr,
    "get_shock_stderr_by_name": _get_stderr,
    "user_has_matlab_license": lambda session, toolbox: scalar(True),
    "matlab_ver_less_than": lambda session, version: scalar(False),
    "isoctave": lambda session: scalar(False),
}
