import numpy as np


def as_pairs(given, source, target, name):
    return np.asarray(given)
