"""Legendre-Gauss optimal control: state a problem, solve it, and verify that it flies."""

from gpm import toolkit
from gpm._errors import AccuracyWarning, FormatError, ProblemError, SolveError
from gpm._guess import Guess
from gpm._mesh import Mesh
from gpm._phase import Phase
from gpm._problem import Problem
from gpm._solution import SearchRecord, Solution, Verification
from gpm._solve import solve
from gpm._storage import load
from gpm._study import MeshStudy, mesh_study
from gpm._trajectory import PhaseSolution

__all__ = [
    "AccuracyWarning",
    "FormatError",
    "Guess",
    "Mesh",
    "MeshStudy",
    "Phase",
    "PhaseSolution",
    "Problem",
    "ProblemError",
    "SearchRecord",
    "Solution",
    "SolveError",
    "Verification",
    "load",
    "mesh_study",
    "solve",
    "toolkit",
]
