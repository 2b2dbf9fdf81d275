"""Channel state information, from the files researchers keep it in."""
