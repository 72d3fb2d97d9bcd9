"""Draws the pictures of docs/views.md from the synthetic outfall survey."""

from pathlib import Path

import geovol as gv

survey = gv.load_example("outfall")
samples = survey.isel(sample=survey["season"].values == "rainy")
views, seabed = gv.krige(samples["iron"]).compute().geovol, samples["seabed depth"]
path = [(-97.82, 22.325), (-97.80, 22.34), (-97.785, 22.34)]
title, size = "Iron round a sea outfall (synthetic)", (1200, 800)
pictures = {
    "isosurfaces": views.plot_isosurfaces(
        levels=[30, 60, 90], seabed=seabed, title=title, window_size=size
    ),
    "cutaway": views.plot_cutaway(level=60, seabed=seabed, title=title, window_size=size),
    "section": views.plot_section(path=path, seabed=seabed, title=title),
}
for name, picture in pictures.items():
    Path(__file__).with_name(f"outfall-{name}.png").write_bytes(picture._repr_png_())
