"""The base classes of models, and the registry. Each sub-package holds a family of models.

A custom model imports the base classes from `glycast.base`. Import nothing here: every model
would then depend on it.
"""
