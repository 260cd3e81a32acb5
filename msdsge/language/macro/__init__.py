"""Dynare's macro language, which turns text into text."""
