"""First meshes, with short segments where the guess moves fast."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from gpm._collocation.floating import even_motion, has_passes
from gpm._collocation.scaling import PhaseSizes, Sizes, pace
from gpm._collocation.starting_point import PhaseGuess, StartingPoint
from gpm._errors import ProblemError
from gpm._mesh.mesh import Grid, Mesh, check_size, plain_grid
from gpm._statement.model import Model, PhaseModel
from gpm._types import Array

AnyMesh: TypeAlias = Mesh | Mapping[str, Mesh] | None

_NODES = 8
_SEGMENTS = 10
_MOST_SEGMENTS = 400
_MOST_PLACES = 500
_STIFF = 1e4  # time constants in a segment
_LAYER_RATIO, _MOST_LAYERS = 4.0, 14
_RADIANS_PER_SEGMENT = 4.0
_WORTH_A_SOLVE = 16  # more segments, which cost less than setting up and verifying another mesh
_SEGMENTS_PER_SIZE = 1.3  # that the states travel: four or five to an eccentric revolution


def first_grids(
    model: Model, mesh: AnyMesh, start: StartingPoint, sizes: Sizes, tolerance: float,
    max_nodes: int,
) -> list[Grid]:  # fmt: skip
    """The grids that `mesh` asks for; where it asks for none, ones that suit the start."""
    meshes = meshes_by_phase(model, mesh)
    grids = []
    for phase, guess, own in zip(model.phases, start.tracks, sizes.phases, strict=True):
        wanted = meshes.get(phase.name)
        if wanted is None and start.prior:
            wanted = start.prior[phase.name].mesh
        if wanted and not wanted.graded:
            edges = wanted.boundaries or np.linspace(0, 1, wanted.segments + 1)
            grids.append(plain_grid(np.array(edges), wanted.nodes, phase.nu))
            continue
        places, effort, radians, swings, decays = _effort(phase, guess, start.ends, own)
        if wanted is None:
            needed = max(radians / _RADIANS_PER_SEGMENT, swings * start.propagated)
            if start.propagated and has_passes(phase, guess, start.ends):
                places, (effort, travel) = guess.knots, even_motion(phase, guess, start.ends, own)
                needed = max(needed, _SEGMENTS_PER_SIZE * travel)
            elif start.propagated:
                # The guess is near enough to begin on the mesh that the tolerance will need.
                enough = np.ceil(radians / _resolved_angle(tolerance))
                needed = enough if needed < enough <= needed + _WORTH_A_SOLVE else needed
            usual = max(_SEGMENTS // len(model.phases), 4)
            segments = np.clip(needed, usual, _MOST_SEGMENTS)
            most = max(max_nodes // (_NODES * len(model.phases)), 1)
            wanted = Mesh(min(_NODES, max_nodes), min(int(segments), most))
        edges = np.interp(np.linspace(0, 1, wanted.segments + 1), effort, places)
        if phase.name not in meshes:
            first, last = map(_layers, np.diff(edges)[[0, -1]], decays)
            edges = np.unique(np.r_[edges, first, 1 - last])
        grids.append(plain_grid(edges, wanted.nodes, phase.nu))
    for phase, grid in zip(model.phases, grids, strict=True):
        check_size(grid.counts, phase.nx)
    return grids


def meshes_by_phase(model: Model, mesh: AnyMesh) -> Mapping[str, Mesh]:
    names = [phase.name for phase in model.phases]
    if isinstance(mesh, Mesh):
        return dict.fromkeys(names, mesh)
    if mesh is None:
        return {}
    if not isinstance(mesh, Mapping) or not all(
        name in names and isinstance(one, Mesh) for name, one in mesh.items()
    ):
        raise ProblemError(
            f"mesh is {mesh!r}; expected a gpm.Mesh, or a dict of them by phase name: {names}."
        )
    return mesh


def _effort(
    phase: PhaseModel, guess: PhaseGuess, ends: Array, sizes: PhaseSizes
) -> tuple[Array, Array, float, float, Array]:
    """Places in the phase, the share of the work done by each, the angle swept in all, the most
    times that a state crosses its range, and the fastest rate of decay at each end.

    Work is a blend of time, the distance that the states cover, and the phase of the dynamics'
    own oscillation, which on a spiral is the swept angle.
    """
    places = np.append(guess.knots[: -1 : len(guess.knots) // _MOST_PLACES + 1], 1.0)
    states, controls = guess.sample(places)
    with np.errstate(all="ignore"):
        eigenvalues = pace(
            phase, phase.rates.jacobian(phase.points(states, controls, places, ends))
        )
    frequency = np.abs(eigenvalues.imag).max(axis=1) * ends[phase.duration_at]
    decays = -eigenvalues[[0, -1]].real.min(axis=1) * ends[phase.duration_at]
    swept = np.diff(places) * (frequency[1:] + frequency[:-1]) / 2
    moves = np.abs(np.diff(states, axis=0)) / sizes.spans
    covered = np.linalg.norm(moves, axis=1)
    work = (
        np.diff(places)
        + covered / max(covered.sum(), 1.0)
        + swept / max(swept.sum() / 3, 2 * np.pi)
    )
    effort = np.append(0, np.cumsum(work))
    return places, effort / effort[-1], float(swept.sum()), float(moves.sum(axis=0).max()), decays


def _resolved_angle(tolerance: float) -> float:
    """The radians of a sine wave that one segment interpolates to half the `tolerance`."""
    return float(4 * (tolerance * math.factorial(_NODES + 1) / 4) ** (1 / (_NODES + 1)))


def _layers(width: float, decay: float) -> Array:
    """Distances from an end at which to cut its segment, if its equations are very stiff.

    Gauss segments do not damp a transient that they cannot follow, so it would ring on.
    """
    count = np.log(decay * width) / np.log(_LAYER_RATIO) if decay * width > _STIFF else 0
    return width * _LAYER_RATIO ** np.arange(-min(int(count), _MOST_LAYERS), 0)
