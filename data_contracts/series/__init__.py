"""Series: counts per interval, or the times of failures."""
