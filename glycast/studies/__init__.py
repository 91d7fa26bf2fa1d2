"""Published studies: their definitions, run as DVC experiments, and their tables and figures."""
