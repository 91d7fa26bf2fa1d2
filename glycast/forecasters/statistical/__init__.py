"""Models of the series itself: trends, smoothing, ARIMA, VAR and filters."""
