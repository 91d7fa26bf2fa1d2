"""One script per DVC stage: each is one call of the library."""

import atexit
import gc
import os

# A short stage is mostly imports, whose objects the collector would scan over and over.
gc.set_threshold(20_000)
atexit.register(gc.freeze)
# Work is shared out in processes, so the threads that NumPy starts would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Pydantic would search every installed package for plugins, which would then see the settings.
os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
