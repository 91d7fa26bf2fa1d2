"""Too good to be true: checks of whether a forecast knows what had not happened yet.

A low error does not show it, since a leak can gain less than a good model does. So each check looks
at what simple forecasts miss. docs/leaks.md describes the checks and measures their false alarms.
"""

TOO_GOOD = "too good to be true"
