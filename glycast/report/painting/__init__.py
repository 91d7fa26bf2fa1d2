"""A figure as outlines, painted by matplotlib's renderers without its much slower axes."""
