"""Commands that print, draw or write. They are passed over, since they change no variable."""

import re
from typing import Any

from mscore.matlab.evaluator import Evaluator
from mscore.matlab.files import resolve
from mscore.matlab.library.storage import ANY_FILE

_SHOWING = re.compile(
    r"""close|clc|clf|cla|format|warning|tic|toc|disp|display|fprintf|printf|puts|fputs|fdisp|fflush|fclose
    |diary|more|pause|beep|echo|whos?|pkg|rng|mkdir|delete|dbstop|figure|subplot|sgtitle|suptitle|title|legend
    |plot3?|plotyy|semilog[xy]|loglog|barh?|area|hist|histogram|scatter|stairs|stem|surf|mesh|contour|line|fill
    |[xyz](label|lim|ticks|ticklabels)|axis|axes|grid|hold|box|text|annotation|colormap|colorbar|set|gca|gcf
    |drawnow|shg|orient|print|saveas|savefig|datetick""",
    re.VERBOSE,
)
_WRITING = re.compile("fopen|(csv|dlm|xls)write|write(table|matrix|cell)|copyfile|movefile")


def is_output(name: str) -> bool:
    return bool(_SHOWING.fullmatch(name) or _WRITING.fullmatch(name))


def note_writing(reader: Evaluator, name: str, arguments: list[Any]) -> None:
    """The file that such a command would write must not be read as it is now."""
    words = [word for word in arguments if isinstance(word, str)]
    if _WRITING.fullmatch(name) and not (name == "fopen" and set(words[1:2]) <= {"r", "rt"}):
        for file in [resolve(reader.folder or ".", word) for word in words] or [ANY_FILE]:
            reader.saved[file] = reader.unknown(f"{name} is not followed")
