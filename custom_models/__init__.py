"""Your own models. A `Forecaster` subclass in any file here can be named by its `kind`."""
