"""Models that learn from windows: linear, kernel, neighbour and tree models, and classifiers."""
