"""Reads the values of an interchange by the paths of its rules."""
