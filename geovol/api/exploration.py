"""A first look at the samples."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geovol.analysis.exploration import ALL, Rows, per_sample, summary


def describe(values: xr.DataArray, by: Any = None, *, cell_size: Any = None) -> pd.DataFrame:
    """Statistics, tests of normality, outliers and trends, overall and for each group.

    Parameters
    ----------
    values
        One variable of the samples. Rows that share a position all count.
    by : "level", the name of a coordinate, or a label for each sample
    cell_size : float or (across, vertical), optional
        The declustering cell, whose shape also decides which samples are neighbours. By default,
        the gaps that the samples would have if they were evenly spread.

    Returns
    -------
    pandas.DataFrame
        A row for each statistic, and a column for ``"all"`` and for each group.

    Examples
    --------
    >>> import geovol as gv
    >>> table = gv.describe(gv.load_example("coahuila")["temperature"])
    >>> table["all"][["mean", "sd", "shapiro_p"]].round(3).to_dict()
    {'mean': 17.043, 'sd': 2.154, 'shapiro_p': 0.7}
    """
    rows = Rows.of(values, cell_size)
    name, groups = rows.grouped(by)
    columns = [(ALL, rows), *(groups.items() if name else ())]
    table = pd.DataFrame([summary(group) for _, group in columns], [label for label, _ in columns])
    return table.T.rename_axis(index=rows.survey.name, columns=name)


def describe_samples(values: xr.DataArray, by: Any = None, *, cell_size: Any = None) -> xr.Dataset:
    """Each sample against its group and its neighbours. The parameters are those of `describe`.

    Returns
    -------
    xarray.Dataset
        In the rows of `values`: ``quartile`` (1 to 4, and 0 for a row set aside),
        ``outside_fences``, ``spatial_outlier`` and its ``spatial_score``, ``window_mean`` and
        ``window_sd`` with its eight nearest neighbours, and the declustering ``weight``.

    Examples
    --------
    >>> import geovol as gv
    >>> found = gv.describe_samples(gv.load_example("coahuila")["temperature"])
    >>> found["quartile"].values[:4]
    array([4, 2, 1, 4])
    """
    columns: dict[str, np.ndarray] = {}
    for group in Rows.of(values, cell_size).grouped(by)[1].values():
        for name, found in per_sample(group).items():
            if name not in columns:
                empty = np.nan if found.dtype.kind == "f" else 0
                columns[name] = np.full(values.size, empty, found.dtype)
            columns[name][group.index] = found
    variables = {name: (values.dims, flat.reshape(values.shape)) for name, flat in columns.items()}
    return xr.Dataset({"value": values, **variables})
