"""From a model and data to a likelihood, a posterior and draws from it."""
