"""Telling signal from noise: the GoDec solvers, their steps, and prediction."""
