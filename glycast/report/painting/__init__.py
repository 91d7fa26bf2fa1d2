"""A figure as outlines, painted by matplotlib's renderers (its axes take 7 times as long)."""
