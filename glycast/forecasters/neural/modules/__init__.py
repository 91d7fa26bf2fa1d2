"""The torch code of the neural networks. It is kept apart so that listing models stays fast."""
