"""Builds and measures the weights of `pretrained`. None of this is installed."""
