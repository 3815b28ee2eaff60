"""A replayed commuter's weeks under one scheme. The replay does all the playing and attacking."""

import math

import numpy as np
from scipy.ndimage import gaussian_filter

from nearish.common.types import Floats
from nearish.geo.grid import Grid
from nearish.geo.units import format_chance, format_distance
from nearish.study.replay.attacks import evidence
from nearish.study.replay.story import Story, Week
from nearish.web import pictures
from nearish.web.belief import Belief
from nearish.web.scenes.parts import Json, overlay

# In the order of play: `optimal` is last, since it solves again for every change of the cache.
STORY_SCHEMES = ("none", "disc", "blend", "blend-warm", "laplace", "snap", "optimal")

_MOST_CELLS_ACROSS = 400
_BLUR_SHARE = 1 / 3  # Of the hit radius: nearly all of a position's weight is drawn within it.


def story_scene(grid: Grid, story: Story) -> Json:
    """The commuter, and the attacker's view before the first week and after each."""
    grid = grid.coarsened(math.ceil(max(grid.rows, grid.columns) / _MOST_CELLS_ACROSS))

    def view(belief: evidence.TopPlaceBelief, everybody_found: float) -> Json:
        miss_m = math.dist(belief.guess, story.home)
        return {
            "picture": overlay(pictures.belief_picture(grid, _blurred(grid, belief, story)), grid),
            "guess": belief.guess.tolist(),
            "miss": format_distance(miss_m),
            "found": miss_m <= story.hit_radius_m,
            "everybody_found": format_chance(everybody_found),
        }

    before: Json = view(story.blind, story.blind_found) | {"searches": [], "near": [], "far": []}
    after = [view(week.belief, week.everybody_found) | _traffic(week) for week in story.weeks]
    return {
        "home": story.home.tolist(),
        "work": story.workplace.tolist(),
        "commuters": story.commuters,
        "hit_radius_m": story.hit_radius_m,
        "hit_radius": format_distance(story.hit_radius_m),
        "calls_per_day": f"{math.ceil(story.provider_calls_per_day):,}",
        "weeks": [before, *after],
    }


def _traffic(week: Week) -> Json:
    """The week's searches, and its reports: those near the commuter, and the rest."""
    was_sent = ~np.isnan(week.reports[:, 0])
    return {
        "searches": week.searches.round(1).tolist(),
        "near": week.reports[was_sent & week.near].round(1).tolist(),
        "far": week.reports[was_sent & ~week.near].round(1).tolist(),
    }


def _blurred(grid: Grid, belief: evidence.TopPlaceBelief, story: Story) -> Belief:
    """The weighted positions of `belief`, as blobs on the cells."""
    weights = np.bincount(_nearest_cells(grid, belief.xy), belief.weights, grid.size)
    blur_cells = _BLUR_SHARE * story.hit_radius_m / grid.cell_m
    blobs = gaussian_filter(weights.reshape(grid.rows, grid.columns), blur_cells).ravel()
    return Belief(blobs / blobs.sum(), belief.guess)


def _nearest_cells(grid: Grid, xy: Floats) -> np.ndarray:
    """A report, and so a belief, may lie just outside the area."""
    south_west, north_east = grid.centres([0, grid.size - 1])
    return grid.cells_at(*xy.clip(south_west, north_east).T)
