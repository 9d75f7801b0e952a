"""The RELY model of detection and correction (Rushforth, Staffanson and Crawford, 1979)."""

from srgm_engine.rely.estimation import Solution, solve, solve_many
from srgm_engine.rely.model import RELY
from srgm_engine.rely.recursion import Parameters
from srgm_engine.rely.running import RunningEstimates, running_estimates

__all__ = ["RELY", "Parameters", "RunningEstimates", "Solution", "running_estimates", "solve", "solve_many"]
