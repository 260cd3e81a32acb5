"""What both model families share: data, evidence, comparison and reports."""

__version__ = "0.1.0"
