"""Blood glucose forecasting from CGM data, compared fairly. Not a medical device."""

__version__ = "0.3.0"
