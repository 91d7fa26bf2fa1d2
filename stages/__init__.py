"""One script per DVC stage: read settings, read inputs, call the library, write outputs."""
