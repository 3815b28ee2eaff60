"""The pictures and lines under both the page and the report."""

from dataclasses import replace

import numpy as np
import shapely
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from PIL import Image
from support.areas import town

from nearish import load_area
from nearish.geo.area import Lines
from nearish.web import basemap, pictures
from nearish.web.belief import LEVELS, Belief

masks = arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=7), fill=st.nothing())


@given(masks)
def test_the_edge_is_the_boundary_of_the_union_of_the_cells(mask):
    grid = replace(town().grid, rows=mask.shape[0], columns=mask.shape[1])
    xy, half = grid.centres()[mask.ravel()], grid.cell_m / 2
    union = shapely.union_all(shapely.box(*(xy - half).T, *(xy + half).T))
    lines = basemap.edge(grid, mask.ravel())
    assert shapely.MultiLineString(lines).equals(union.boundary) if mask.any() else lines == []


@given(st.lists(st.integers(0, 50), min_size=1, max_size=40).filter(any))
def test_each_band_closes_the_smallest_region_with_its_chance(weights):
    chance = np.array(weights) / sum(weights)
    bands = Belief(chance, np.zeros(2)).bands()
    for band, level in enumerate(LEVELS):
        inside = chance[bands <= band]
        assert inside.sum() >= level - 1e-9 > inside[inside > inside.min()].sum()
        assert inside.min() > chance[bands > band].max(initial=0)


def test_the_bands_can_be_told_apart_without_colour():
    def grey(name):
        land = Image.new("RGBA", (1, 1), pictures.COLOURS["land"])
        land.alpha_composite(Image.new("RGBA", (1, 1), pictures.COLOURS[name]))
        return land.convert("L").getpixel((0, 0))

    assert min(np.diff([grey(name) for name in ("band-0", "band-1", "band-2", "land")])) >= 20


def test_a_lake_in_pieces_is_filled_and_a_river_is_not():
    xy = np.float32([[0, 0], [9, 0], [9, 9], [0, 0], [0, 9], [9, 9], [20, 0], [20, 9]])
    area = replace(town(), layers={"water": Lines(xy, np.int32([0, 3, 6, 8]))})
    lake, river = basemap.shapes(area)
    assert (shapely.Polygon(*lake.lines).area, bool(lake.fill)) == (81, True)
    assert (shapely.LineString(*river.lines).length, river.fill) == (9, None)


def test_a_layer_too_large_to_draw_gives_way_to_the_prior(monkeypatch):
    helsinki = load_area("helsinki")
    assert not basemap.shows_prior(helsinki)
    monkeypatch.setattr(basemap, "MOST_VERTICES", len(helsinki.layers["streets"].xy) - 1)
    assert basemap.shows_prior(helsinki)
    drawn = sum(len(line) for shapes in basemap.shapes(helsinki) for line in shapes.lines)
    assert 0 < drawn <= basemap.MOST_VERTICES
