"""A user's own code, as the stored study and results of this release knew it."""

import numpy as np


def halved(X):
    return 0.5 * X


def misfit(target, estimate):
    return float(np.abs(target - estimate).mean())
