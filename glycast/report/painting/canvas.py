"""What is to be painted, in points from the bottom left corner."""

import math
import warnings
from dataclasses import dataclass, field
from functools import cache, lru_cache

import matplotlib as mpl
import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, Bbox
from numpy.typing import ArrayLike

from glycast.report.chart import INK

FONT_SIZE = 8.5
_DIGIT_HEIGHT = 0.73  # of the font's size


@dataclass(frozen=True)
class Shape:
    path: Path
    colour: str
    stroke: float = 0  # the width of its line; with none it is filled
    opacity: float = 1
    dashed: bool = False
    clip: Bbox | None = None


@dataclass(frozen=True)
class Picture:
    pixels: np.ndarray  # RGBA rows from the bottom up
    box: Bbox
    clip: Bbox


@dataclass
class Canvas:
    width: float
    height: float
    items: list[Shape | Picture] = field(default_factory=list)  # from the back to the front

    def write(
        self,
        text: str,
        x: float,
        y: float,
        align: float = 0,
        colour: str = INK,
        *,
        bold: bool = False,
        upright: bool = False,
        size: float = FONT_SIZE,
    ) -> None:
        """A line whose middle is at height y, and whose share `align` of the width is at x."""
        outline, width = _outline(text, bold)
        place = Affine2D().translate(-align * width, -_DIGIT_HEIGHT / 2).scale(size)
        place.rotate(math.pi / 2 * upright).translate(x, y)
        self.items.append(Shape(outline.transformed(place), colour))


def text_width(text: str) -> float:
    return FONT_SIZE * _outline(text, False)[1]


def lines(x: ArrayLike, y: ArrayLike) -> Path:
    """NaN breaks the line."""
    return Path(np.column_stack([x, y]))


def rectangles(x: ArrayLike, y: ArrayLike) -> Path:
    """From their sides: (2,) or (2, n) each."""
    corners = np.reshape(x, (2, -1))[[0, 1, 1, 0]], np.reshape(y, (2, -1))[[0, 0, 1, 1]]
    polygons = np.stack(corners, axis=-1).swapaxes(0, 1)
    return Path.make_compound_path_from_polys(polygons[np.isfinite(polygons).all(axis=(1, 2))])


def discs(x: ArrayLike, y: ArrayLike, radius: float) -> Path:
    centres, circle = np.column_stack([x, y]), Path.unit_circle()
    centres = centres[np.isfinite(centres).all(axis=1)]
    vertices = centres[:, None] + radius * np.asarray(circle.vertices)
    return Path(vertices.reshape(-1, 2), np.tile(np.asarray(circle.codes), len(centres)))


@lru_cache(maxsize=1024)
def _outline(text: str, bold: bool) -> tuple[Path, float]:
    """The letters at size 1, and their width. Journals refuse the fonts that a PDF gets cheaply."""
    with warnings.catch_warnings():
        # A letter of an id that the font lacks shows as a box.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        vertices, codes = text_to_path.get_text_path(_font(bold), text, ismath=False)
    points = np.reshape(vertices, (-1, 2)) / text_to_path.FONT_SCALE
    return Path(points, np.array(codes, Path.code_type)), float(points[:, 0].max(initial=0))


@cache
def _font(bold: bool) -> FontProperties:
    name = "DejaVuSans-Bold" if bold else "DejaVuSans"
    return FontProperties(fname=f"{mpl.get_data_path()}/fonts/ttf/{name}.ttf")
