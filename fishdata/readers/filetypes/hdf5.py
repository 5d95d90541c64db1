"""Open HDF5 files as bundles of arrays. These include netCDF-4 files and MAT-files of version 7.3.

They are read with h5py, because PyTables would unpickle their attributes and so could run code. Links to
other files are never followed.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fishdata.errors import InputError

from .limits import import_extra, require_plausible_size
from .matlab import matlab_bundle
from .named_arrays import SOLE_ARRAY, Bundle, LazyArray
from .netcdf import variables_bundle
from .text_encoding import as_string


def open_hdf5(path: Path) -> Any:
    h5py = import_extra("h5py", "hdf5", str(path))
    # Network drives often have no locks. Opening without one fails if this process already has one.
    with suppress(OSError):
        return h5py.File(path, "r", locking=False)
    return h5py.File(path, "r")


def members(group: Any) -> dict[str, Any]:
    """Return the groups and datasets that are stored in ``group`` itself, and not merely linked to."""
    import h5py

    return {name: group[name] for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)}


def datasets(group: Any) -> dict[str, Any]:
    """Return the datasets of a group, after checking that they can all be read."""
    return {name: _checked(item) for name, item in members(group).items() if _is_dataset(item)}


def _is_dataset(item: Any) -> bool:
    return getattr(item, "shape", None) is not None


def _checked(dataset: Any) -> Any:
    """Return the dataset, unless it lies in other files, needs a missing filter, or is implausibly large."""
    import h5py

    path, storage = Path(dataset.file.filename), dataset.id.get_create_plist()
    if dataset.is_virtual or dataset.external:
        raise InputError(f"{path}: the data of {dataset.name!r} lie in other files. Save them in this one.")
    for code, *_, name in map(storage.get_filter, range(storage.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            raise InputError(
                f"{path}: its compression ({as_string(name)[:20] or code}) is not supported, though the file "
                'is not damaged. Save it with gzip (complib="zlib" in pandas), or as Parquet.'
            )
    require_plausible_size(path, dataset.shape, dataset.dtype)
    return dataset


def hdf5_bundle(file: Any) -> Bundle:
    visited: dict[str, Any] = {}
    file.visititems(visited.__setitem__)  # This follows only hard links, and visits each object once.
    # MATLAB keeps the contents of cells under "#refs#". They are reached through the cells instead.
    items = members(file) | {name: item for name, item in visited.items() if not name.startswith("#")}
    arrays = {name: item for name, item in items.items() if _is_dataset(item)}
    top_level = [dataset for name, dataset in arrays.items() if "/" not in name]
    if file.userblock_size and all("MATLAB_class" in dataset.attrs for dataset in top_level):
        return matlab_bundle(dict(found for item in arrays.items() for found in _matlab_arrays(*item)))
    attributes = _attributes(file)
    for group in items.keys() - arrays.keys():
        attributes |= {f"{group}/{key}": value for key, value in _attributes(items[group]).items()}
    variables = {name: (_lazy(item), _attributes(item), _axis_names(item)) for name, item in arrays.items()}
    return variables_bundle(variables, attributes)


def _lazy(dataset: Any) -> LazyArray:
    return LazyArray(dataset.shape, dataset.dtype, partial(_checked, dataset))


def _attributes(item: Any) -> dict[str, Any]:
    found = {}
    for name in item.attrs:
        with suppress(OSError, TypeError):  # No attribute that we need has a type that NumPy lacks.
            found[name] = item.attrs[name]
    return found


def _axis_names(dataset: Any) -> tuple[str, ...]:
    """Return the names of the axes, as sleap-io or netCDF records them."""
    if "dims" in dataset.attrs:
        names = dataset.attrs["dims"]
        with suppress(ValueError, TypeError):  # Other programs keep other things under this name.
            return tuple(json.loads(names) if isinstance(names, str | bytes) else names)
    # In netCDF, each axis refers to the dataset of its coordinates, and takes that dataset's name.
    axes = dataset.attrs.get("DIMENSION_LIST", ())
    return tuple(dataset.file[axis[0]].name.rpartition("/")[2] if len(axis) else "" for axis in axes)


def _matlab_arrays(name: str, dataset: Any) -> Iterator[tuple[str, Any]]:
    """Yield the numeric arrays in a MATLAB variable, under the paths that `matlab` would give them."""
    matlab_class = dataset.attrs.get("MATLAB_class")
    if dataset.dtype != object:
        if matlab_class != b"char" and not dataset.attrs.keys() & {"MATLAB_empty", "MATLAB_object_decode"}:
            yield name, _checked(dataset)[...].T  # MATLAB stores the axes in reverse order.
        return
    # A cell array holds references to its values. So does a field of an array of structures, and only that
    # has no class.
    structures, _, field = name.rpartition("/")
    for number, reference in enumerate(_checked(dataset)[...].ravel(), 1):
        item = dataset.file[reference]
        if getattr(item, "dtype", object) != np.dtype(object):
            path = f"{name}/{number}/{SOLE_ARRAY}" if matlab_class else f"{structures}/{number}/{field}"
            yield from _matlab_arrays(path, item)
