"""Your own models. Subclass a class from `glycast.base` in any file here, and set its `kind`.

Then give it an entry under `models` in params.yaml, and add that entry's name to `train`.
"""
