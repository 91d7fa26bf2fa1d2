"""The five base classes and the registry. Each sub-package holds a family of models."""
