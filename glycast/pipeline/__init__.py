"""The work of each DVC stage.

A stage is a function of the settings and of `root`, the folder that it reads from and writes to.
"""
