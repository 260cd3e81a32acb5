"""Expressions, their derivatives and the steady state. Nothing here knows the .mod language."""
