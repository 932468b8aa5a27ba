"""Colours from a file's scale to 0..1."""

import numpy as np

from gwkit.numerics.arrays import Floats

_CONSTANT_HARMONIC = 0.5 / np.sqrt(np.pi)


def unit_colors(channels: Floats, *, integers: bool = False) -> Floats:
    """Rescale in place. Types are no guide to the scale: bytes get stored as floats and as 16-bit numbers."""
    brightest = channels.max()
    if not np.isfinite(brightest):
        brightest = np.nan_to_num(channels, copy=False, posinf=0).max()
    if brightest >= 256:
        channels /= 65535
    elif integers or brightest >= 2:  # a little over 1 is an overexposed float, not a very dark byte
        channels /= 255
    return np.clip(channels, 0, 1, out=channels)


def splat_colors(coefficients: Floats) -> Floats:
    """The colour of Gaussian splats averaged over directions, from their spherical harmonics of degree 0."""
    return np.clip(0.5 + _CONSTANT_HARMONIC * np.nan_to_num(coefficients), 0, 1)


def to_linear(srgb: Floats) -> Floats:
    """By IEC 61966-2-1. Shapes hold sRGB, as nearly all formats do; glTF holds linear light."""
    return np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)


def to_srgb(linear: Floats) -> Floats:
    return np.where(linear <= 0.0031308, 12.92 * linear, 1 + 1.055 * (linear ** (1 / 2.4) - 1))
