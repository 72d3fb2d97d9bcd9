import os
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest
from PIL import Image, ImageGrab
from ramps import ramp

from geovol.views import graphics
from geovol.views.seabed import SAND

linux = pytest.mark.skipif(sys.platform != "linux", reason="hides Linux libraries, or needs X")


@pytest.fixture
def source(tmp_path):
    ramp().geovol.write(tmp_path / "v.nc")
    return tmp_path / "v.nc"


def hiding(folder, *libraries):
    """An environment with no display, in which some libraries cannot be loaded."""
    folder.mkdir()
    for library in libraries:
        for version in ("", ".0", ".1", ".6", ".8"):
            (folder / f"lib{library}.so{version}").touch()
    dropped = ("DISPLAY", "WAYLAND_DISPLAY", "VTK_DEFAULT_OPENGL_WINDOW")
    kept = {name: value for name, value in os.environ.items() if name not in dropped}
    return kept | {"LD_LIBRARY_PATH": str(folder)}


def geovol_view(*arguments):
    return [sys.executable, "-m", "geovol", "view", *map(str, arguments)]


@linux
def test_with_no_gl_library_the_error_names_the_package(source, tmp_path):
    child = subprocess.run(
        geovol_view(source, "--screenshot", tmp_path / "v.png"),
        env=hiding(tmp_path / "hidden", "EGL", "OSMesa", "GL"),
        capture_output=True,
        text=True,
    )
    assert child.returncode == 2
    assert child.stderr.startswith("Error: 3D views need an OpenGL library")
    assert "libosmesa6" in child.stderr
    assert child.stderr.count("\n") == 1
    assert not list(tmp_path.glob("*.png*"))


@linux
def test_osmesa_alone_makes_a_screenshot_quietly(source, tmp_path):
    child = subprocess.run(
        geovol_view(source, "--screenshot", tmp_path / "v.png", "--size", 300, 200),
        env=hiding(tmp_path / "hidden", "EGL", "GL"),
        capture_output=True,
        text=True,
    )
    assert (child.returncode, child.stderr) == (0, "")
    picture = np.asarray(Image.open(tmp_path / "v.png"))
    assert picture.shape == (200, 300, 3)
    assert (np.ptp(picture, axis=-1) > 50).mean() > 0.1


def test_with_no_display_the_window_is_refused(source, run, monkeypatch):
    monkeypatch.setattr(graphics, "_probe", lambda: "vtkOSOpenGLRenderWindow")
    status, _, errors = run("view", source)
    assert status == 2
    assert "no display" in errors
    assert "--screenshot" in errors


def test_a_level_is_drawn_flat_without_gl(source, run, tmp_path, monkeypatch):
    monkeypatch.setattr(graphics, "_probe", lambda: None)
    status, _, _ = run("view", source, "--select", "depth=15", "--screenshot", tmp_path / "m.png")
    assert status == 0
    assert Image.open(tmp_path / "m.png").width > 1000


def test_the_seabed_comes_from_a_table_and_a_probability_needs_no_choice(run, tmp_path):
    volume, table, picture = ramp(), tmp_path / "casts.csv", tmp_path / "s.png"
    volume.assign(v_probability=0 * volume.v).geovol.write(tmp_path / "v.nc")
    command = ["view", tmp_path / "v.nc", "--kind", "section", "--screenshot", picture]
    rows = "\n3.0,54.15,5,25\n3.04,54.15,6,25\n3.02,54.16,7,25\n"
    table.write_text("longitude,latitude,depth,seabed depth" + rows)
    assert run(*command, "--seabed", table)[0] == 0
    sand = np.abs(np.asarray(Image.open(picture))[..., :3] - 255 * np.array(SAND)).max(axis=-1) < 2
    assert 0.25 < sand.mean() < 0.5  # The lower half of both panels.
    table.write_text("longitude,latitude,depth,iron" + rows)
    status, _, errors = run(*command, "--seabed", table)
    assert (status, "no column of seabed depths" in errors) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--screenshot", "v.nc"], "writes a PNG"),
        (["--screenshot", "absent/v.png"], "no folder"),
        (["--value", "w"], "no variable 'w'"),
        (["--kind", "maps"], "--screenshot maps.png"),
        (["--kind", "volume", "--level", 1], "--level does not apply"),
        (["--kind", "maps", "--exaggeration", 0], "--exaggeration does not apply"),
        (["--level", 1, "--level", 2], "--kind isosurfaces"),
        (["--screenshot", "v.png", "--limits", 2, 1], "lower first"),
    ],
)
def test_bad_input_gives_one_message_and_no_file(source, run, monkeypatch, arguments, message):
    monkeypatch.chdir(source.parent)
    status, _, errors = run("view", source, *arguments)
    assert status == 2
    assert message in errors
    assert list(source.parent.iterdir()) == [source]


@pytest.fixture
def display():
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("needs Xvfb and xdotool")
    command = [
        "Xvfb",
        "-displayfd",
        "1",
        "-noreset",
        "-nolisten",
        "tcp",
        "-screen",
        "0",
        "600x400x24",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        yield ":" + server.stdout.readline().strip()
        server.terminate()


def eventually(look):
    deadline = time.monotonic() + 120
    while not look():
        assert time.monotonic() < deadline
        time.sleep(0.3)


@linux
def test_the_cut_and_the_slider_answer_the_mouse_in_a_real_window(source, display):
    environment = os.environ | {"DISPLAY": display}
    environment.pop("VTK_DEFAULT_OPENGL_WINDOW", None)

    def xdotool(words):
        subprocess.run(["xdotool", *words.split()], env=environment, check=True)

    def coloured():
        """The pixels of the volume, left of the colour bar and between slider and caption."""
        picture = np.asarray(ImageGrab.grab(xdisplay=display))[40:370, :500].astype(int)
        return picture * (np.ptp(picture, axis=-1, keepdims=True) > 50)

    def area():
        return coloured().any(axis=-1).sum()

    def yellow():
        return (coloured() @ [0, 1, -2] > 20).sum()

    command = geovol_view(source, "--size", 600, 400, "--level", 20)
    with subprocess.Popen(command, env=environment) as viewer:
        try:
            eventually(lambda: area() > 20_000)
            before = yellow()
            # Again and again, because the window is drawn a moment before it starts to listen.
            click = "mousemove 540 24 mousedown 1 sleep 0.3 mouseup 1 sleep 1"
            eventually(lambda: xdotool(click) or yellow() > before + 200)
            before = area()
            axis = np.asarray(ImageGrab.grab((0, 90, 50, 230), xdisplay=display))
            xdotool("mousemove 160 215 mousedown 1 sleep 0.3 mousemove 220 390 sleep 0.3 mouseup 1")
            eventually(lambda: area() > 1.1 * before)
            # The depth axis has not moved, so it was the cut that was dragged and not the camera.
            assert (axis == np.asarray(ImageGrab.grab((0, 90, 50, 230), xdisplay=display))).all()
            xdotool("key q")
            assert viewer.wait(90) == 0
        finally:
            viewer.kill()
