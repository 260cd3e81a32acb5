"""What a VAR is, as plain arrays: its sample, restrictions, regressors and prior."""
