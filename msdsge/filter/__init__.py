"""The Kim filter and smoother."""
