"""The radar's monitor and display."""
