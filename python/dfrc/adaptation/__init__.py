"""What the base station makes of its feedback: precoders, modulation and code rate."""
