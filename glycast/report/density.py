"""Colour a grid of counts: empty cells are transparent, and fuller ones darker on a log scale."""

import base64
import io

import numpy as np
from PIL import Image

_SHADES = 32
_STOPS = np.array([[169, 211, 238], [86, 180, 233], [0, 114, 178], [6, 44, 82]])
_COLOURS = np.full((_SHADES + 1, 4), 255, np.uint8)
_COLOURS[0, 3] = 0
_COLOURS[1:, :3] = np.column_stack(
    [np.interp(np.linspace(0, 3, _SHADES), range(4), channel) for channel in _STOPS.T]
)


def density_pixels(counts: np.ndarray) -> np.ndarray:
    """Return RGBA pixels, with the bottom row first, for counts of shape (x cells, y cells)."""
    return _COLOURS[_shades(counts)]


def density_url(counts: np.ndarray) -> str:
    """Return the same picture as a PNG in a data URL, which the page can embed."""
    image, png = Image.fromarray(_shades(counts)[::-1]), io.BytesIO()
    image.putpalette(_COLOURS.tobytes(), "RGBA")
    image.save(png, "png", compress_level=3)
    return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()


def _shades(counts: np.ndarray) -> np.ndarray:
    """Return each cell's index into `_COLOURS`, as (y cells, x cells)."""
    share = np.log(np.maximum(counts.T, 1)) / np.log(max(counts.max(), 10))
    return np.where(counts.T > 0, np.minimum(1 + _SHADES * share, _SHADES), 0).astype(np.uint8)
