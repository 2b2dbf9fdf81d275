"""The compiled parts: one extension module for each C++ file in this folder."""
