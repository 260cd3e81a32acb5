"""Priors, mode search, sampling and evidence for any batched log density."""
