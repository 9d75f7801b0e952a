"""Software reliability growth mathematics, on arrays."""

from srgm_engine.data import FailureCounts, FailureData, FailureTimes
from srgm_engine.timeline import Timeline

__all__ = ["FailureCounts", "FailureData", "FailureTimes", "Timeline"]
