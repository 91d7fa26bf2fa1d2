"""The figures that show all models side by side."""

import numpy as np

from glycast.report.chart import (
    BLUE,
    GREEN,
    INK,
    PALE,
    PALETTE,
    VERMILION,
    Axis,
    Chart,
    Figure,
    Layer,
    boxes,
    line_or_dots,
    rows_height,
    rule,
    segments,
)
from glycast.report.results import Results
from glycast.scoring.groups import FEWEST_PEOPLE


def comparison_figures(results: Results, chosen: str) -> dict[str, Figure]:
    """Return the figures by name, without those for which no model has the scores."""
    figures: dict[str, Figure] = {}
    if results.regressors:
        figures |= {"lead_time": _lead_time(results, chosen), "spread": _spread(results)}
    if compared := [model for model in results.regressors if results.has(model, "skill")]:
        figures["skill"] = _skill(results, compared)
    if detecting := [model for model in results.ranked if results.has(model, "event_all_recall")]:
        figures["events"] = _events(results, detecting)
    return figures


def _lead_time(results: Results, chosen: str) -> Figure:
    """Plot each model's RMSE against lead time, for everyone and then for each cohort.

    The chosen model, the reference and the best few get a colour. The rest are grey.
    """
    first = dict.fromkeys([chosen, *results.baselines(chosen), *results.regressors])
    named = [model for model in first if model in results.regressors and model != results.reference]
    colours = dict(zip(named, PALETTE, strict=False)) | {results.reference: INK}
    # Leave out steps at which only some people have targets, or the lines would zigzag.
    answered = results.tables["by_person"].pivot_table("rows", "person", "step")
    usual = answered.ge(answered.iloc[:, -1] / 2, axis=0).all()
    times = [step * results.cohort.interval for step in usual.index[usual]]

    def chart(cohort: str | None) -> Chart:
        others: list[Layer] = []
        lines = []
        for model in results.regressors:
            x = [minutes for minutes in times if minutes in results.by_lead_time[model]]
            if cohort is None:
                y = [results.by_lead_time[model][minutes]["rmse"] for minutes in x]
            else:
                y = [results.cohort_rmse(model, minutes)[cohort] for minutes in x]
            kind = line_or_dots(len(x))
            if model in colours:
                dashed = model == results.reference
                lines.append(Layer(kind, x, y, colours[model], model, model, dashed=dashed))
            else:
                others.append(Layer(kind, x, y, PALE, "" if others else "others", model, size=0.7))
        y_axis = Axis("RMSE" if cohort is None else f"RMSE, {cohort}", True, low=0)
        height = 320 if cohort is None else 200
        return Chart(Axis("Lead time (min)", low=0), y_axis, others + lines, height)

    scored = [cohort for cohort, count in results.cohorts.items() if count >= FEWEST_PEOPLE]
    note = "The mean over people, at the lead times for which everyone's sensor gives readings."
    return Figure("Error against lead time", [chart(None), *map(chart, scored)], note)


def _spread(results: Results) -> Figure:
    """Plot the spread of people's RMSE for each model."""
    samples = [results.errors_by_person(model) for model in results.regressors]
    models = Axis.of_rows(results.regressors)
    chart = Chart(Axis("RMSE", glucose=True), models, boxes(samples), rows_height(len(samples)))
    title = f"Spread over people, {results.minutes} min ahead"
    return Figure(title, [chart], "Each person's RMSE: median, quartiles and range.")


def _skill(results: Results, models: list[str]) -> Figure:
    """Plot each model's skill with its interval."""
    compared, rows = [results.compared[model] for model in models], np.arange(len(models))
    skill, low, high = (
        100 * np.array([row[name] for row in compared])
        for name in ("skill", "skill_low", "skill_high")
    )
    layers = [
        Layer("line", segments(low, high), segments(rows, rows), hover="End of the 95% interval"),
        Layer("dots", skill, rows),
        rule((0, 0), (-1, len(models))),
    ]
    # One failing model must not squeeze the rest into a dot.
    cut = skill.min() < -50
    axis = Axis("Reduction in RMSE (%)", low=-50 if cut else None)
    unit = compared[0]["resampled"]
    note = f"With 95% intervals over {unit}." if isinstance(unit, str) else "No intervals."
    return Figure(
        f"Skill against the reference, {results.reference}, {results.minutes} min ahead",
        [Chart(axis, Axis.of_rows(models), layers, rows_height(len(models)))],
        note + (" Models under -50% are off the scale." if cut else ""),
    )


def _events(results: Results, models: list[str]) -> Figure:
    """Plot each model's precision, recall and F-measure in detecting events."""
    looks = {
        "precision": (VERMILION, "Precision", 0.8),
        "recall": (GREEN, "Recall", 0.8),
        "f_measure": (BLUE, "F-measure", 1.3),
    }
    rows, layers = np.arange(len(models)), []
    for name, (colour, label, size) in looks.items():
        values = [results.scores[model][f"event_all_{name}"] for model in models]
        layers.append(Layer("dots", values, rows, colour, label, size=size, opacity=0.85))
    axis = Axis("Score over all four kinds of event", low=-0.02, high=1.02)
    chart = Chart(axis, Axis.of_rows(models), layers, rows_height(len(models)))
    return Figure(f"Event detection, {results.minutes} min ahead", [chart])
