"""Time `evaluate` on 20 made-up models, beside only reading their files.

Run it in a project where `dvc repro window` has set the exam; it writes to a temporary folder.
"""

import tempfile
import time
from contextlib import chdir
from pathlib import Path

import numpy as np

from glycast import paths
from glycast.errors import plain_errors
from glycast.forecast_files import forecast_path, forecast_rows, write_forecasts
from glycast.forecasts import Forecast
from glycast.scoring.results import answers, score_cohort, write_results
from glycast.settings import CompareSettings, EventSettings
from glycast.timeline.exam import Exam
from glycast.timeline.series import last_known
from glycast.timeline.store import Cohort

MODELS = [f"noisy_{number}" for number in range(20)]


def noisy_naive(exam: Exam, noise: int) -> Forecast:
    glucose = exam.timeline.glucose
    latest = glucose[last_known(glucose)[exam.origins], None]
    point = latest + np.random.default_rng(noise).normal(0, noise, exam.targets.shape)
    return Forecast(np.clip(point, 40, 400))


def main() -> None:
    cohort, project = Cohort.load(), Path.cwd()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        paths.FORECASTS.mkdir(parents=True)
        for source in (paths.TIMELINES, paths.WINDOWS):
            source.symlink_to(project / source)
        for noise, model in enumerate(MODELS):
            rows = (
                forecast_rows(
                    exam.person,
                    exam.timeline.time[exam.origins],
                    exam.horizon,
                    noisy_naive(exam, noise),
                )
                for exam in cohort.exams()
            )
            write_forecasts(forecast_path(model), rows, cohort.marks)

        start = time.perf_counter()
        origins = sum(len(exam.origins) for exam, _ in answers(cohort, MODELS))
        reading = time.perf_counter() - start

        start = time.perf_counter()
        compare = CompareSettings(reference=MODELS[0])
        tables = score_cohort(cohort, answers(cohort, MODELS), EventSettings(), compare, seed=0)
        write_results(tables, cohort.marks)
        scoring = time.perf_counter() - start
    print(
        f"{len(MODELS)} models, {len(cohort.people)} people, {origins:,} origins: scored in "
        f"{scoring:.1f} s, {scoring / reading:.1f} times as long as reading the forecasts"
    )


if __name__ == "__main__":
    with plain_errors():
        main()
