"""Draws angles.png, the picture of azimuth, dip and roll: python docs/images/make_angles.py"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Arc, Ellipse

# Title, what right and up are, the axis' name, its reference and its own direction in degrees.
PANELS = [
    ("Azimuth 30°, seen from above", "east", "north", "major", 90, 60),
    ("Dip −20°, seen from the side", "ahead", "up", "major", 0, -20),
    ("Roll 25°, looking along the major axis", "right", "up", "minor", 180, 155),
]


def towards(degrees, length):
    return length * np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


def arrow(axes, degrees, length, colour):
    style = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", towards(degrees, length), (0, 0), arrowprops=style)


figure = Figure(figsize=(10, 3.3), layout="constrained")
for axes, (title, right, up, name, start, end) in zip(figure.subplots(1, 3), PANELS, strict=True):
    axes.add_patch(Ellipse((0, 0), 2, 0.9, angle=end, facecolor="#dbe9f6", edgecolor="#6b9ac4"))
    axes.plot([-1.2, 0], [0, 0], color="0.5", linewidth=1)
    for degrees in (0, 90):
        arrow(axes, degrees, 1.2, "0.5")
    axes.text(1.4, 0.08, right, color="0.35", ha="right")
    axes.text(0, 1.25, up, color="0.35", ha="center")
    arrow(axes, end, 1, "#b2182b")
    axes.text(*towards(end, 1.27), name, color="#b2182b", ha="center", va="center")
    low, high = sorted((start, end))
    axes.add_patch(Arc((0, 0), 1.3, 1.3, theta1=low, theta2=high, color="#b2182b"))
    axes.set(xlim=(-1.5, 1.5), ylim=(-1.05, 1.45), aspect=1)
    axes.set_title(title, fontsize=11)
    axes.set_axis_off()
figure.savefig(Path(__file__).with_name("angles.png"), dpi=100)
