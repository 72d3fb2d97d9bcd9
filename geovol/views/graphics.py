"""Whether this machine can draw in 3D. VTK crashes when it cannot, so a child process tries."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from geovol.messages import GeovolError

_PROBE = """
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkRenderingCore import vtkRenderWindow
window = vtkRenderWindow()
window.SetOffScreenRendering(True)
window.SetSize(8, 8)
window.Render()
if window.SupportsOpenGL():
    print("window:", window.GetClassName(), flush=True)
"""
_WINDOW_VARIABLE = "VTK_DEFAULT_OPENGL_WINDOW"
_WITHOUT_DISPLAY = ("vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow")

NO_DISPLAY = "There is no display to open a window on."


@cache
def _probe() -> str | None:
    try:
        # -P keeps files in the working folder from standing in for the modules imported.
        child = subprocess.run(
            [sys.executable, "-P", "-c", _PROBE],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=120,
        )
    except subprocess.TimeoutExpired:
        return None
    answer = child.stdout.partition("window:")[2].split()
    return answer[0] if answer else None


def window_class() -> str:
    """The kind of VTK window that works here; an error that names the mend if none does."""
    if (name := _probe()) is None:
        raise GeovolError(
            "3D views need an OpenGL library, and none works on this machine. Install Mesa: "
            "`apt install libosmesa6` (Debian, Ubuntu), `dnf install mesa-libOSMesa` (Fedora) or "
            "`conda install mesalib`. Flat figures need none: plot_maps, plot_section, "
            "or `geovol view --kind maps --screenshot maps.png`."
        )
    return name


def has_display() -> bool:
    """Whether a window can be opened, and not just a picture saved."""
    return window_class() not in _WITHOUT_DISPLAY


@contextmanager
def working_window() -> Iterator[None]:
    """Have VTK go straight to the window that works, without complaining of those that do not."""
    if has_display() or _WINDOW_VARIABLE in os.environ:
        yield
        return
    os.environ[_WINDOW_VARIABLE] = window_class()
    try:
        yield
    finally:
        del os.environ[_WINDOW_VARIABLE]
