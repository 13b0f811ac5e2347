"""Hyperbolic moveout: semblance, picking and NMO."""
