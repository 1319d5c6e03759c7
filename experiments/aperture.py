"""Draws the guide's diffraction pattern: python experiments/aperture.py docs/aperture.png"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import levinpy as lp


def half_height(x):
    """Of a regular hexagon with corners at x = -1 and 1."""
    return np.sqrt(3) * np.minimum(0.5, 1 - np.abs(x))


k = np.linspace(-30, 30, 121)
wave = lp.expi(lambda x, y: x, scale=k) * lp.expi(lambda x, y: y, scale=k[:, None])
field = lp.quad2d(1, wave, -1, 1, lambda x: -half_height(x), half_height, atol=1e-8).integral

figure, axes = plt.subplots(figsize=(5.2, 4.2), layout="constrained")
intensity = np.abs(field / field[60, 60]) ** 2
image = axes.imshow(intensity, norm="log", vmin=1e-6, extent=(-30, 30, -30, 30), origin="lower", cmap="inferno")
axes.set(xlabel="$k_x$", ylabel="$k_y$", title="The far field of a hexagonal aperture")
figure.colorbar(image, label="relative intensity")
figure.savefig(sys.argv[1], dpi=130)
