"""Finite Markov chains: their algebra, the Hamilton filter, the smoother and the path sampler."""
