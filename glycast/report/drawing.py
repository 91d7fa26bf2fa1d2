"""Save figures as PNG, PDF or SVG files."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, product
from pathlib import Path

import numpy as np

from glycast.files import write_bytes
from glycast.report.chart import Figure
from glycast.scoring.cache import Cache, key_of
from glycast.settings import Unit
from glycast.workers import run_jobs

FORMATS = ("png", "pdf")


def save_figures(
    figures: Mapping[str, Figure],
    folder: Path,
    unit: Unit,
    marks: Mapping[str, bool],
    formats: Sequence[str] = FORMATS,
    cache: Cache | None = None,
) -> None:
    """Write each figure to `<folder>/<name>.<format>`.

    Every file of these formats that is already in the folder is deleted first, so that no figure of
    an earlier run remains. `marks` are the run's flags, such as `simulated`, which are printed on
    each figure.
    """
    folder.mkdir(parents=True, exist_ok=True)
    for stale in [path for suffix in formats for path in folder.glob(f"*.{suffix}")]:
        stale.unlink()
    for file, content in figure_files(figures, unit, marks, formats, cache).items():
        write_bytes(folder / file, content)


def figure_files(
    figures: Mapping[str, Figure],
    unit: Unit,
    marks: Mapping[str, bool],
    formats: Sequence[str],
    cache: Cache | None,
) -> dict[str, bytes]:
    """Return each file's content by its name. Only the figures that the cache lacks are drawn."""
    keys, files = {}, {}
    for name, figure in figures.items():
        whole = key_of(unit, marks, *_content(figure))
        for suffix in formats:
            key = keys[f"{name}.{suffix}"] = key_of(whole, suffix)
            if cache and (kept := cache.get(key)):
                files[f"{name}.{suffix}"] = kept
    if missing := [name for name in figures if any(f"{name}.{s}" not in files for s in formats)]:
        draw = partial(render, unit=unit, marks=marks, formats=formats)
        jobs = (figures[name] for name in missing)
        contents = chain(*run_jobs(draw, jobs, total=len(missing), label="draw", quick=True))
        drawn = dict(zip(map(".".join, product(missing, formats)), contents, strict=True))
        if cache:
            cache.put({keys[file]: content for file, content in drawn.items()})
        files |= drawn
    return files


def render(
    figure: Figure, unit: Unit, marks: Mapping[str, bool], formats: Sequence[str]
) -> list[bytes]:
    """Draw a figure, and return the content of its file in each format: png, pdf or svg."""
    # Imported here, so that a run which draws nothing new does not load matplotlib.
    from glycast.report.plotting import file_content, plot

    drawn = plot(figure, unit, marks)
    return [file_content(drawn, suffix) for suffix in formats]


def _content(figure: Figure) -> list[object]:
    """Return everything that the figure holds, for its cache key.

    Arrays are turned into bytes, since the `repr` of a large array leaves values out.
    """
    content: list[object] = [figure.title, figure.note]
    for chart in figure.charts:
        content.append(replace(chart, layers=()))
        for layer in chart.layers:
            arrays = [np.asarray(each, float) for each in (layer.x, layer.y, layer.counts)]
            content += [replace(layer, x=(), y=(), counts=None, texts=tuple(layer.texts))]
            content += [[each.shape for each in arrays], *(each.tobytes() for each in arrays)]
    return content
