"""Global search, and the hybrid that hands its best candidates to `gpm`."""

from warmstart._asaga import ASAGA
from warmstart._compare import compare
from warmstart._comparison import Comparison
from warmstart._de import DE
from warmstart._ga import GA
from warmstart._hybrid import solve
from warmstart._minimize import SearchResult, minimize, search_named
from warmstart._nelder_mead import GANelderMead, NelderMead
from warmstart._pso import PSO
from warmstart._search import Search
from warmstart._trial import Trial
from warmstart._vector import VectorProblem

__all__ = [
    "ASAGA",
    "DE",
    "GA",
    "PSO",
    "Comparison",
    "GANelderMead",
    "NelderMead",
    "Search",
    "SearchResult",
    "Trial",
    "VectorProblem",
    "compare",
    "minimize",
    "search_named",
    "solve",
]
