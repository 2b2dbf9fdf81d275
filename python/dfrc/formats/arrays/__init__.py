"""Named arrays in NumPy and MATLAB files, whose shapes are known before they are loaded."""
