"""A project's folder: making and upgrading one, and guarding the user's files in its runs."""
