"""Values on a grid as images, north up. One image pans smoothly where 55,000 shapes would not."""

import base64
import io
import math

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageColor

from nearish.common.types import Bools
from nearish.geo.area import Area
from nearish.geo.board import Board
from nearish.geo.grid import Grid
from nearish.web.belief import LEVELS, Belief

# Bands differ in lightness, coverage has an edge and marks have shapes: no meaning rests on hue.
COLOURS = {
    "ink": "#17212b",
    "you": "#0b5fa5",
    "band-0": "#a8320acc",
    "band-1": "#ee8432b0",
    "band-2": "#fbcf8d98",
    "covered": "#00897b26",
    "covered-edge": "#00796b",
    "people": "#46566a",
    "land": "#f8f7f4",
    "beyond": "#e3e8ec",
    "water": "#cfe0ee",
    "shore": "#9fb0bf",
    "building": "#e4e2dc",
    "street": "#c3c6c9",
}

_MOST_PIXELS = 1400  # Along the longer side.
_CLEAR = "#00000000"


def belief_picture(grid: Grid, belief: Belief) -> Image.Image:
    """The posterior, in the bands of `LEVELS`."""
    colours = [COLOURS[f"band-{band}"] for band in range(len(LEVELS))]
    return _painted(belief.bands().reshape(grid.rows, grid.columns), [*colours, _CLEAR])


def coverage_picture(grid: Grid, covered: Bools) -> Image.Image:
    """The covered cells."""
    return _painted(covered.reshape(grid.rows, grid.columns), [_CLEAR, COLOURS["covered"]])


def prior_picture(area: Area) -> tuple[Image.Image, Grid]:
    """Where people are, darker where there are more; and the grid that the picture fills."""
    grid = area.grid.coarsened(math.ceil(max(area.grid.rows, area.grid.columns) / _MOST_PIXELS))
    prior = Board(area, grid, grid.cell_m).prior.reshape(grid.rows, grid.columns)
    density = np.sqrt(np.minimum(prior / np.quantile(prior[prior > 0], 0.99), 1))
    shades = [f"{COLOURS['people']}{alpha:02x}" for alpha in range(0, 96, 6)]
    if np.ptp(density) == 0:
        density /= 4  # An even prior has nothing to show, and would only darken the map.
    return _painted(np.round(density * (len(shades) - 1)), shades), grid


def data_url(picture: Image.Image) -> str:
    """`picture` inside a URL, so that showing it takes no request."""
    stream = io.BytesIO()
    picture.save(stream, "png")
    return f"data:image/png;base64,{base64.b64encode(stream.getvalue()).decode()}"


def _painted(kinds: NDArray[np.generic], colours: list[str]) -> Image.Image:
    picture = Image.fromarray(kinds[::-1].astype(np.uint8))
    picture.putpalette([part for colour in colours for part in ImageColor.getrgb(colour)], "RGBA")
    return picture
