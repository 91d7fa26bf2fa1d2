"""The online correction of release 0.1.0, kept so that its saved models forecast as they did."""

import numpy as np

from glycast.forecasters.flagship.parts.online import Backlog, UpdateSchedule, kept_per_update
from glycast.timeline.series import Floats

_RIDGE, _STRANGERS_RIDGE = 1500.0, 150.0  # in training rows
_ERROR_MEMORY_DAYS = 30
_LARGEST_ERROR = 60.0  # mg/dL


class RidgeCorrection:
    """A ridge regression of one person's past errors on a network's last layer."""

    def __init__(self, stranger: bool) -> None:
        self._ridge = _STRANGERS_RIDGE if stranger else _RIDGE
        self._backlog = Backlog()
        self._gram, self._moments, self._count = np.zeros((1, 1)), np.zeros((1, 1)), 0.0

    def shift(self, piece: UpdateSchedule, hidden: Floats, errors: Floats) -> Floats:
        """Return what to add to the forecasts of the next piece, and learn from their errors."""
        hidden = hidden.astype(float)
        errors = np.nan_to_num(errors).clip(-_LARGEST_ERROR, _LARGEST_ERROR)
        keep = kept_per_update(_ERROR_MEMORY_DAYS)
        shift = np.zeros_like(errors)
        for (seen, seen_errors), rows in self._backlog.updates(piece, hidden, errors):
            self._gram = gram = keep * self._gram + seen.T @ seen
            self._moments = keep * self._moments + seen.T @ seen_errors
            self._count = keep * self._count + len(seen)
            if self._count > 1 and rows.stop > rows.start:
                penalty = self._ridge * gram.diagonal().mean() / self._count * np.eye(len(gram))
                shift[rows] = hidden[rows] @ np.linalg.solve(gram + penalty, self._moments)
        return shift
