import io
import shutil
import subprocess
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from PIL import Image, ImageColor

from glycast.report.chart import Axis, Chart, Figure, Layer
from glycast.report.drawing import render, save_figures
from glycast.report.error_grids import borders, count_cells, grid_figure
from glycast.report.people import Profile
from glycast.report.residuals import Residuals, residual_figures
from glycast.report.signals import correlations, lasso_relevance
from glycast.scoring.grids import GRIDS, zone_shares
from glycast.timeline.exam import set_exam
from tests.builders import timeline_of, wavy_timeline
from tests.scoring.projects import naive


@pytest.mark.parametrize("grid", GRIDS)
def test_every_drawn_border_parts_two_scored_zones_and_every_zone_has_its_letter(grid):
    for border in borders(grid):
        corners = np.array(border, float)
        middles, along = (corners[1:] + corners[:-1]) / 2, np.diff(corners, axis=0)
        across = along[:, ::-1] * [1, -1] / np.hypot(*along.T)[:, None] / 10
        assert (GRIDS[grid](*(middles + across).T) != GRIDS[grid](*(middles - across).T)).all()
    counts = count_cells(np.array([100.0]), np.array([100.0]))
    figure = grid_figure(grid, counts, zone_shares(grid, np.ones(5)), "model")
    assert set(figure.charts[0].layers[-1].texts) == set("ABCDE")


def test_only_glucose_axes_change_with_the_unit():
    line = Layer("line", (0, 30), (90.08, 180.16))
    chart = Chart(Axis("Time"), Axis("Reading", True, 0, 360.32), [line]).in_unit("mmol/L")
    assert (chart.y.label, chart.y.high) == ("Reading (mmol/L)", pytest.approx(20))
    np.testing.assert_allclose([chart.layers[0].x, chart.layers[0].y], [[0, 30], [5, 10]])


def test_figure_files_are_reproducible_marked_and_replace_older_ones(tmp_path):
    figure = Figure(r"person $\bad{$", [Chart(Axis(), Axis(), [Layer("dots", [1], [1])])])
    written = []
    for name, marks in (("old", {}), ("old", {}), ("new", {"simulated": True})):
        save_figures({name: figure}, tmp_path, "mg/dL", marks)
        written.append([path.read_bytes() for path in sorted(tmp_path.iterdir())])
    assert written[0] == written[1] != written[2]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["new.pdf", "new.png"]


def figure_with_text(text):
    dots = Layer("dots", [1], [0], label=f"_key {text}")
    chart = Chart(Axis(f"axis {text}"), Axis.of_rows([f"row {text}"]), [dots])
    return Figure(f"title {text}", [chart], f"note {text}")


@pytest.mark.parametrize("suffix", ["pdf", "svg"])
def test_a_vector_file_holds_its_text_as_it_was_written(suffix):
    text = r"Zoë fit $\bad_1$ <&"
    [content] = render(figure_with_text(text), "mg/dL", {}, [suffix])
    if suffix == "svg":
        found = "\n".join(ElementTree.fromstring(content).itertext())
    else:
        program = shutil.which("pdftotext") or pytest.skip("pdftotext is not on PATH")
        found = subprocess.check_output([program, "-", "-"], input=content).decode()
        assert (
            b"/Type3" not in content
        )  # editors cannot change such fonts, and journals refuse them
        assert content.count(b"/FontFile2") == 1  # a ligature would need a second font
    for place in ("title", "note", "axis", "row", "_key"):
        assert f"{place} {text}" in found


def test_drawing_neither_follows_nor_changes_the_callers_style():
    formats = ["png", "pdf", "svg"]
    plain = render(figure_with_text("a"), "mg/dL", {}, formats)
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30, "savefig.bbox": "tight"}):
        before = matplotlib.rcParams.copy()
        assert render(figure_with_text("a"), "mg/dL", {}, formats) == plain
        assert matplotlib.rcParams.copy() == before


def test_every_kind_of_layer_is_painted_where_its_values_say():
    counts = np.zeros((10, 10), int)
    counts[1, 8] = 100
    layers = {  # by the middle that each should have
        (1.5, 8.5): Layer("density", (0, 10), (0, 10), counts=counts),
        (8, 7): Layer("dots", [8, np.nan], [7, 1], "#ff0000"),
        (3, 2): Layer("line", [2, 4, np.nan, 9], [1, 3, np.nan, 9], "#00ff00"),
        (6.5, 1.5): Layer("bars", [[6], [7]], [[1], [2]], "#0000ff"),
        (5, 5.5): Layer("band", [4, 6], [[5, 5], [6, 6]], "#ff00ff"),
    }
    ground = Layer("bars", [[0], [10]], [[0], [10]], "#ffff00")
    chart = Chart(Axis(low=0, high=10), Axis(low=0, high=10), [ground, *layers.values()])
    [png] = render(Figure("", [chart]), "mg/dL", {}, ["png"])
    pixels = np.asarray(Image.open(io.BytesIO(png)).convert("RGB"))[::-1]

    def places(colour):
        return np.argwhere((pixels == ImageColor.getrgb(colour)).all(axis=2))[:, ::-1]

    plot = places(ground.colour)
    for middle, layer in layers.items():
        found = places("#062c52" if layer.kind == "density" else layer.colour).mean(axis=0)
        values = 10 * (found - plot.min(axis=0)) / np.ptp(plot, axis=0)
        assert values == pytest.approx(middle, abs=0.08)


def test_residual_autocorrelation_agrees_with_pandas_across_gaps():
    exam = set_exam(wavy_timeline(6000), 6)
    point, residuals = naive(exam).point, Residuals()
    residuals.add(exam, point)
    [bars] = residual_figures(residuals, 5, "")["residual_autocorrelation"].charts[0].layers
    series = pd.Series(exam.targets[:, -1] - point[:, -1], exam.origins).reindex(range(6000))
    np.testing.assert_allclose(bars.y[1], [series.autocorr(lag) for lag in range(37)], atol=0.03)


def test_a_profile_counts_a_slow_sensor_as_fully_worn():
    glucose = np.full(576, np.nan)
    glucose[::3] = np.tile([53, 54, 70, 180, 181, 251], 32)
    profile = Profile.of(timeline_of(glucose))
    assert (profile.days, profile.spacing, profile.coverage) == (2, 15, 100)
    np.testing.assert_allclose(profile.in_ranges, np.array([1, 1, 2, 1, 1]) / 6 * 100)


def test_lasso_relevance_adjusts_each_fit_by_its_own_records():
    rows = [("a", "carbs", -1, 10), ("a", "carbs", 2, 10), ("b", "carbs", 1, 100)]
    rows.append(("b", "steps", 0, 0))
    table = lasso_relevance(pd.DataFrame(rows, columns=["fit", "signal", "weight", "records"]))
    assert table.to_numpy().tolist() == [["carbs", 110, 4, 310], ["steps", 0, 0, 0]]


def test_correlations_look_ahead_by_the_horizon_and_skip_constant_signals():
    glucose = np.random.default_rng(0).uniform(80, 200, 400)
    timeline = timeline_of(glucose, bolus=-np.roll(glucose, -6), basal=np.ones(400))
    rows = list(correlations(set_exam(timeline, 6)))
    found = {(row["signal"], row["minutes_ahead"]): row["correlation"] for row in rows}
    assert found["bolus", 30] == pytest.approx(-1)
    assert abs(found["bolus", 0]) < 0.2
    assert ("basal", 0) not in found
