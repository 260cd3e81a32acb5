"""Markov-switching Sims-Zha BVARs."""
