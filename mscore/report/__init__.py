"""Figures and the HTML page. These read results and compute nothing."""
