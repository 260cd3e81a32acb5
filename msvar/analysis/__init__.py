"""What is computed from posterior draws: responses, forecasts, decompositions and checks."""
