"""Neural networks, and stacked models that combine them.

All of them also take the settings of the training loop, such as `epochs` and `learning_rate`.
"""
