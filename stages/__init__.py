"""One script per DVC stage: each is one call of the library."""

import atexit
import gc
import os

# A short stage spends most of its time on imports. The garbage collector would scan the objects
# that they make again and again, so it runs less often, and not at exit.
gc.set_threshold(20_000)
atexit.register(gc.freeze)
# Work is shared out in processes, so the threads that NumPy starts would only waste time.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Pydantic would search every installed package for plugins, which would then see the settings.
os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
