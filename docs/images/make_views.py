"""Draws the pictures of docs/views.md from the synthetic outfall survey."""

import io
from pathlib import Path

from PIL import Image

import geovol as gv

survey = gv.load_example("outfall")
samples = survey.isel(sample=survey["season"].values == "dry")
views, seabed = gv.krige(samples["iron"]).compute().geovol, samples["seabed depth"]
path = [(-97.82, 22.325), (-97.80, 22.34), (-97.785, 22.34)]
pictures = {
    "isosurfaces": views.plot_isosurfaces(
        levels=[15, 30, 60], seabed=seabed, window_size=(900, 600)
    ),
    "cutaway": views.plot_cutaway(window_size=(900, 600)),
    "section": views.plot_section(path=path, seabed=seabed),
}
for name, picture in pictures.items():
    image = Image.open(io.BytesIO(picture._repr_png_())).convert("RGB")
    small = image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=3, dither=Image.Dither.NONE)
    small.save(Path(__file__).with_name(f"outfall-{name}.png"), optimize=True)
