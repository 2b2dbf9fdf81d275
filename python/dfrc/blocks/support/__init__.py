"""Sources, sinks, and the bases of the other blocks."""
