"""Read MATLAB code from text."""

from mscore.matlab.files import Files
from mscore.matlab.machine import Machine
from mscore.matlab.parser import parse_file


def follow(code, folder=None):
    """The variables that the code leaves."""
    reader = Machine(Files(folder))
    reader.read(parse_file(code, "code.m"))
    return reader.frame.variables
