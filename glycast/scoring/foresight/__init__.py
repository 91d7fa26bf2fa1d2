"""Check whether forecasts are too good to be true: whether they know what had not yet happened.

A low error does not reveal a leak, since a leak can gain less than a good model does. So each check
looks at the surprise: the part of a reading that simple, honest forecasts miss.

There are four checks, each in its own module: `copying`, `following`, `smoothing` and `calls`. Each
has a method `measure`, which turns one person's forecasts into counts that add up over people, and
a method `judge`, which looks for a leak in such counts. `evidence` runs them all. docs/leaks.md
describes the checks, and says how often they are right.
"""

TOO_GOOD = "too good to be true"
