"""Compare two runs of a project, for `glycast diff`."""
