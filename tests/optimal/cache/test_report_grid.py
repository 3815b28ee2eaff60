"""Which reports a shared cache takes."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.areas import town

from nearish.geo.board import Board
from nearish.geo.place import Position
from nearish.optimal.cache.report_grid import ReportGrid


@given(st.floats(-80, 80), st.floats(-180, 180), st.floats(80, 25_000), st.floats(0, 1))
def test_every_report_of_every_board_is_taken_as_it_is(lat, lon, flexibility_m, where):
    area = town(lat, lon, columns=203, rows=97, places=0)
    grid = Board.choose(area, flexibility_m).grid
    for cell in (0, round(where * (grid.size - 1)), grid.size - 1):
        assert ReportGrid(area).snap(grid.report(cell)) == pytest.approx(
            grid.report(cell), abs=2e-7
        )


def test_no_other_position_is_taken():
    area = town(columns=96, rows=96)
    report_grid, (lat, lon) = ReportGrid(area), area.grid.report(500)
    corner = area.grid.coarsened(8).report(0)  # Too coarse a board for this area.
    assert report_grid.snap(Position(lat + 1e-8, lon)) == (lat, lon)
    for position in [(lat + 1e-6, lon), (lon, lat), (-lat, lon - 180), (90, 0), corner]:
        assert report_grid.snap(Position(*position)) is None
