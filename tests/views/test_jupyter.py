import nbformat
from nbclient import NotebookClient

CELLS = [
    """
import sys, numpy, xarray, geovol
axes = {"depth": [1.0, 2], "y": [0.0, 9], "x": [0.0, 9]}
views = xarray.DataArray(numpy.arange(8.0).reshape(2, 2, 2), axes).geovol
""",
    "views.plot_slices(window_size=(240, 160))",
    "views.plot_isosurfaces(window_size=(240, 160)).show()",
    "views.plot_profile()",
    "assert 'trame_vtklocal.module' not in sys.modules, 'this is what downloads a viewer'",
]


def test_views_show_as_pictures_in_a_notebook_and_start_no_server():
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS)))
    NotebookClient(notebook, timeout=600).execute()
    assert "IProgress" not in str([cell.outputs for cell in notebook.cells])
    for cell in notebook.cells[1:4]:
        shown = [output.data for output in cell.outputs if output.output_type != "stream"]
        assert ["image/png" in data for data in shown] == [True]
