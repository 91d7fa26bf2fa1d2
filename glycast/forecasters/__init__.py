"""The model contract (`base`), the registry, and one module per family of models."""
