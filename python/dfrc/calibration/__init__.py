"""Measuring a radio's chains: arrays in, a calibration out."""
