"""Open netCDF files and xarray objects, whose variables are arrays with attributes and named axes.

Under the CF conventions (cfconventions.org, section 8.1), a variable may be packed into small integers. Its
true values are then stored × scale_factor + add_offset, and a fill value marks those that are missing.
"""

import io
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .named_arrays import Bundle, LazyArray, opened

Variable = tuple[Any, Mapping[str, Any], tuple[str, ...]]
"""The values, the attributes, and the names of the axes."""

_FILL_NAMES = ("_FillValue", "missing_value")
_PACKING_NAMES = {"scale_factor", "add_offset", *_FILL_NAMES}


def open_netcdf3(path: Path) -> Bundle:
    """Read the classic format. A netCDF-4 file is HDF5, and is opened as such."""
    from scipy.io import netcdf_file

    # The file is read from memory, so that a false size in its header allocates nothing.
    with netcdf_file(io.BytesIO(path.read_bytes())) as file:
        variables = {
            name: (_joined_characters(variable.data), variable._attributes, variable.dimensions)
            for name, variable in file.variables.items()
        }
        return variables_bundle(variables, file._attributes)


def _joined_characters(values: Any) -> Any:
    """The classic format stores each text as a row of single characters."""
    is_text = values.dtype == "S1" and values.ndim == 2
    return np.array([b"".join(row) for row in values.tolist()]) if is_text else values


def xarray_bundle(data: Any) -> Bundle:
    """Wrap an xarray Dataset, or a DataArray, which is taken to hold the positions."""
    arrays = data.data_vars if hasattr(data, "data_vars") else {"position": data}
    variables = {
        str(name): (array.to_numpy(), array.attrs, array.dims)
        for name, array in {**arrays, **data.coords}.items()
    }
    return variables_bundle(variables, data.attrs)


def variables_bundle(variables: Mapping[str, Variable], file_attributes: Mapping[str, Any]) -> Bundle:
    """Make a bundle in which packed variables have their true values."""
    arrays, attributes, dimensions = {}, dict(file_attributes), {}
    for name, (values, own_attributes, axes) in variables.items():
        if values.dtype.kind in "iuf" and own_attributes.keys() & _PACKING_NAMES:
            values = LazyArray(values.shape, _Unpacked.dtype, partial(_Unpacked, values, own_attributes))
        arrays[name] = values
        attributes |= {f"{name}/{key}": value for key, value in own_attributes.items()}
        if axes:
            dimensions[name] = axes
    return Bundle(arrays, attributes, dimensions)


class _Unpacked:
    """A packed variable, each slice of which is unpacked when it is read. Missing values become NaN."""

    dtype = np.dtype(np.float64)

    def __init__(self, stored: Any, attributes: Mapping[str, Any]) -> None:
        self.shape = stored.shape
        self._stored = opened(stored)
        self._fill_values = [value for name in _FILL_NAMES for value in np.ravel(attributes.get(name, []))]
        self._scale = np.ravel(attributes.get("scale_factor", 1))[0]
        self._offset = np.ravel(attributes.get("add_offset", 0))[0]

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: Any) -> Any:
        stored = np.asarray(self._stored[index])
        values = stored.astype(self.dtype) * self._scale + self._offset
        return np.where(np.isin(stored, self._fill_values), np.nan, values)
