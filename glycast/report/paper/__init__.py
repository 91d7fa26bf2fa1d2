"""The tables for a paper: the people, the results and the groups."""
