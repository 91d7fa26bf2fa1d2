"""The correction of ensembles of version 1, so that saved ones keep their forecasts."""

import numpy as np

from glycast.forecasters.flagship.parts.online import Ledger, kept_per_update
from glycast.timeline.series import Floats

_RIDGE, _STRANGERS_RIDGE = 1500.0, 150.0  # in lessons
_ERROR_MEMORY_DAYS = 30
_LARGEST_ERROR = 60.0  # mg/dL


def ridge_correction(ledger: Ledger, hidden: Floats, forecast: Floats, stranger: bool) -> Floats:
    """What to add to a forecast: a ridge regression of past errors on a network's last layer."""
    hidden = hidden.astype(float)
    errors = np.nan_to_num(ledger.targets - forecast).clip(-_LARGEST_ERROR, _LARGEST_ERROR)
    gram = np.zeros((hidden.shape[1], hidden.shape[1]))
    moments = np.zeros((hidden.shape[1], errors.shape[1]))
    count, keep = 0.0, kept_per_update(_ERROR_MEMORY_DAYS)
    ridge = _STRANGERS_RIDGE if stranger else _RIDGE
    shift = np.zeros_like(errors)
    for lessons, rows in ledger.updates():
        gram = keep * gram + hidden[lessons].T @ hidden[lessons]
        moments = keep * moments + hidden[lessons].T @ errors[lessons]
        count = keep * count + len(lessons)
        if count > 1 and rows.stop > rows.start:
            penalty = ridge * gram.diagonal().mean() / count * np.eye(len(gram))
            shift[rows] = hidden[rows] @ np.linalg.solve(gram + penalty, moments)
    return shift
