"""Scripts that measure speed, memory and accuracy for the docs. They are not installed."""
