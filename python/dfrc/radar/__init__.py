"""Radar mathematics: arrays in, arrays out."""
