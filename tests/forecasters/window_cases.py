"""Data that the tests of the window models share."""

from dataclasses import replace

import numpy as np

from glycast.timeline.exam import Examples, set_exam
from tests.builders import wavy_timeline


def wavy_exam(slots=500, *, seed=0, horizon=3):
    return set_exam(wavy_timeline(slots, seed=seed), horizon)


def every_third(timeline):
    """A 15-minute sensor on the 5-minute grid."""
    glucose = np.where(np.arange(len(timeline)) % 3 == 0, timeline.glucose, np.nan)
    return replace(timeline, glucose=glucose)


def fitted_on(model, timeline):
    return model.fitted([Examples.of(timeline, model.horizon)])


def rmse(model, exam):
    point = model.predict(exam.timeline, exam.origins).point
    return np.sqrt(np.nanmean((point - exam.targets)[:, -1] ** 2))


def last_step_rows(model, examples):
    """The flattened windows and the targets of the rows measured at the last step."""
    known = ~np.isnan(examples.targets[:, -1])
    windows = model.windows(examples.timeline, examples.origins[known])
    return windows.reshape(len(windows), -1), examples.targets[known, -1]
