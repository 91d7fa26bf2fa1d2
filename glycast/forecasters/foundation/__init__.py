"""Foundation models, which others trained on time series of every kind."""
