"""What a solved or estimated model says: responses, moments, histories and forecasts."""
