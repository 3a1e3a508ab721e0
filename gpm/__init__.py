from gpm._errors import AccuracyWarning, FormatError, ProblemError, SolveError
