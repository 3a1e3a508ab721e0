from gpm import toolkit
from gpm._errors import AccuracyWarning, FormatError, ProblemError, SolveError

__all__ = ["toolkit", "AccuracyWarning", "FormatError", "ProblemError", "SolveError"]
