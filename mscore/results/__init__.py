"""Fits, their bands, comparisons of them, and saved fits."""
