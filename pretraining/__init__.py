"""Scripts that build and measure the weights of `pretrained`. They are not installed."""
