"""The parts of the neural networks that import torch."""
