"""The marginal data density of a switching VAR."""
