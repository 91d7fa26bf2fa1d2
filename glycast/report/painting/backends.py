"""A canvas as the content of a file."""

# The backends of matplotlib have no annotations.
# mypy: disable-error-code="no-untyped-call"

import io

import numpy as np
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.transforms import Affine2D
from PIL import Image

from glycast.report.painting.canvas import Canvas, Picture

_POINTS_PER_INCH, _PNG_DPI, _PDF_DPI = 72, 150, 200
_DASH, _SPACE = 3.7, 1.6  # in line widths


def paint(canvas: Canvas, suffix: str) -> bytes:
    file = io.BytesIO()
    {"png": _png, "pdf": _pdf}[suffix](canvas, file)
    return file.getvalue()


def _png(canvas: Canvas, file: io.BytesIO) -> None:
    scale = _PNG_DPI / _POINTS_PER_INCH
    renderer = RendererAgg(round(canvas.width * scale), round(canvas.height * scale), _PNG_DPI)
    np.asarray(renderer.buffer_rgba()).fill(255)
    _draw(canvas, renderer, scale)
    image = Image.fromarray(np.asarray(renderer.buffer_rgba())).convert("RGB")
    image.save(file, "png", compress_level=2, dpi=(_PNG_DPI, _PNG_DPI))


def _pdf(canvas: Canvas, file: io.BytesIO) -> None:
    # This backend takes longer to import than all the Clarke grids take to draw.
    from matplotlib.backends.backend_pdf import PdfFile, RendererPdf

    width, height = canvas.width / _POINTS_PER_INCH, canvas.height / _POINTS_PER_INCH
    pdf = PdfFile(file, {"CreationDate": None})
    pdf.newPage(width, height)
    renderer = RendererPdf(pdf, _PDF_DPI, height, width)
    _draw(canvas, renderer, 1)
    renderer.finalize()
    pdf.finalize()
    pdf.close()


def _draw(canvas: Canvas, renderer: RendererBase, scale: float) -> None:
    scaled = Affine2D().scale(scale)
    for item in canvas.items:
        pen = renderer.new_gc()
        if item.clip is not None:
            pen.set_clip_rectangle(item.clip.transformed(scaled))
        if isinstance(item, Picture):
            box = item.box.transformed(scaled)
            pixels = _resampled(
                item.pixels, np.array(box.size) * renderer.get_image_magnification()
            )
            renderer.draw_image(pen, box.x0, box.y0, pixels)
        elif len(item.path):
            colour = to_rgba(item.colour, item.opacity)
            pen.set_foreground(colour, isRGBA=True)
            pen.set_linewidth(item.stroke)
            pen.set_joinstyle("round")
            if item.stroke and item.dashed:
                pen.set_dashes(0, [_DASH * item.stroke, _SPACE * item.stroke])
            # Only what lies level or upright is fitted to whole pixels; letters would be bent.
            pen.set_snap(None if item.stroke or item.clip is not None else False)
            renderer.draw_path(pen, item.path, scaled, None if item.stroke else colour)
        pen.restore()


def _resampled(pixels: np.ndarray, size: np.ndarray) -> np.ndarray:
    width, height = np.maximum(size.round().astype(int), 1)
    return np.array(Image.fromarray(pixels).resize((width, height), Image.Resampling.NEAREST))
