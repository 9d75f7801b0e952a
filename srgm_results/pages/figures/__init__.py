"""The report's charts, each a function of a result. None means that there is nothing to draw."""
