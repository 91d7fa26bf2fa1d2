"""Classical time-series models: trends, exponential smoothing, ARIMA, VAR and Kalman filters."""
