"""Named arrays with their attributes, as NumPy, MATLAB, HDF5 and netCDF files hold them.

Such a collection is called a bundle. An array inside a group is named by its path, as in ``poseest/points``.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fishdata.readers.column_names import find_pairs, split_unit

from .limits import MAX_NESTING
from .table import ArrayTable, Header
from .text_encoding import as_string

# This name is given to an array that has none, such as that of an .npy file.
SOLE_ARRAY = "array"
_CLOCK_NAME = re.compile(r"(.*/)?(t|time|timestamp|frame)s?", re.IGNORECASE)
_POINTS_NAME = re.compile(
    r"(xyz?|pos|position|centroid|cent(er|re)|coord|coordinate|location)s?|(fish|animal|id|track)?[\W_]*\d+",
    re.IGNORECASE,
)


@dataclass
class LazyArray:
    """An array in a file, of which only the shape and type have been read.

    ``open`` checks that the array is safe to read, and returns something that can be sliced. So a damaged
    array is refused before its shape is relied on, while one that nobody needs does not refuse the file.
    """

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    open: Callable[[], Any]


def opened(array: Any) -> Any:
    return array.open() if isinstance(array, LazyArray) else array


@dataclass
class Bundle:
    """The arrays of one file or group.

    Attributes
    ----------
    arrays
        NumPy arrays or `LazyArray` objects. Use these for a shape or type, and `load` for the values.
    attributes
        Single values. Those that describe one array stand under its path, as in ``position/units``.
    dimensions
        The names of the axes, for the arrays that record them.
    """

    arrays: Mapping[str, Any]
    attributes: Mapping[str, Any] = field(default_factory=dict)
    dimensions: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @classmethod
    def from_plain(cls, content: Any) -> Bundle:
        """Make a bundle of one array, or of a dict that may hold further dicts."""
        items = dict(_flattened(content if isinstance(content, Mapping) else {SOLE_ARRAY: content}))
        arrays = {name: value for name, value in items.items() if isinstance(value, np.ndarray)}
        return cls(arrays, {name: value for name, value in items.items() if name not in arrays})

    def sliceable(self, name: str) -> Any:
        """Return an array in a form that is cheap to slice many times. A large one may stay on disk."""
        return opened(self.arrays[name])

    def load(self, name: str) -> NDArray[Any]:
        """Return all the values of an array."""
        return np.asarray(self.sliceable(name)[...])

    def number(self, name: str) -> float | None:
        """Return a positive number that is stored as an attribute, or as an array of one value."""
        value = self.attributes.get(name)
        if value is None and name in self.arrays and math.prod(self.arrays[name].shape) == 1:
            value = self.load(name)
        return positive_number(value)

    def text(self, name: str) -> str:
        """Return an attribute as text, which is empty if there is no such attribute."""
        return as_string(self.attributes.get(name, ""))

    def texts(self, name: str) -> list[str]:
        """Return the items of an array or of a list among the attributes, as text."""
        values = self.load(name) if name in self.arrays else self.attributes.get(name)
        items = values.ravel().tolist() if isinstance(values, np.ndarray) else values
        return list(map(as_string, items)) if isinstance(items, list | tuple) else []

    def unit(self, array: str) -> str:
        """Return the unit in an array's attributes, or empty text. "seconds since 1970" gives "seconds"."""
        texts = (self.text(f"{array}/{name}") for name in ("units", "unit", "space_unit"))
        return next(filter(None, texts), "").partition(" since ")[0]

    def data_groups(self) -> list[str]:
        """Return the groups that hold the data, unless the top level holds it.

        This is either one group, or several alike under one parent, such as a group for each fish.
        """
        contents: dict[str, dict[str, Any]] = defaultdict(dict)
        for name, array in _without_scalars(self.arrays).items():
            path, _, own_name = name.rpartition("/")
            contents[path][own_name] = array
        top = contents.pop("", {})
        # A single vector at the top level may be the clock that the groups share.
        if len(top) > 1 or any(map(_is_table, top.values())):
            return []
        likely = {path for path, arrays in contents.items() if _suggest_positions(arrays)} or contents.keys()
        outermost = [path for path in contents if path in likely and _parent(path) not in likely]
        are_siblings = len(set(map(_parent, outermost))) == 1
        are_alike = are_siblings and set.intersection(*(set(contents[path]) for path in outermost))
        return outermost if are_alike else []

    def groups(self, paths: list[str]) -> dict[str, Bundle]:
        """Return each of these groups as a bundle of its own.

        A group inherits what lies outside all of them: attributes, single numbers, and any vector of frames
        or times that is as long as one of the group's arrays.
        """
        arrays, other_arrays = _split_by_group(self.arrays, paths)
        attributes, shared = _split_by_group(self.attributes, paths)
        dimensions, _ = _split_by_group(self.dimensions, paths)
        clocks = {}
        for name, array in other_arrays.items():
            if math.prod(array.shape) == 1:
                shared.setdefault(name, self.number(name))
            elif _CLOCK_NAME.fullmatch(name):
                clocks[name.rpartition("/")[2]] = array
        for own in arrays.values():
            lengths = {array.shape[:1] for array in own.values()}
            own |= {name: clock for name, clock in clocks.items() if clock.shape in lengths} | own
        return {path: Bundle(arrays[path], shared | attributes[path], dimensions[path]) for path in paths}

    def as_table(self, where: str, chosen: str | None = None) -> ArrayTable | None:
        """Return the top level as a table, if it is one matrix, one record array, or several vectors.

        If ``chosen`` names a matrix or record array, the other arrays are ignored.
        """
        arrays = {name: array for name, array in self.arrays.items() if "/" not in name}
        if chosen in arrays and _is_table(arrays[chosen]):
            arrays = {chosen: arrays[chosen]}
        if any(len(array.shape) > 2 for array in arrays.values()):
            return None
        names = list(_without_scalars(arrays))
        if len(names) == 1 and _is_table(arrays[names[0]]):
            return self._table_in_one_array(where, names[0])
        return self._table_of_vectors(where, arrays)

    def _table_in_one_array(self, where: str, name: str) -> ArrayTable:
        array = self.load(name)
        if fields := array.dtype.names:
            units = [split_unit(self.text(f"{name}/{field}"))[1] for field in fields]
            header = Header.with_units(fields, units)
            return ArrayTable(where, header, lambda place: array[fields[place]].ravel())
        return ArrayTable(where, Header.unnamed(array.shape[1]), lambda place: array[:, place])

    def _table_of_vectors(self, where: str, arrays: Mapping[str, Any]) -> ArrayTable | None:
        """Unless vectors hold x and y, a matrix such as ``position`` gives a column for each coordinate."""
        # Each column comes from an array, and in a matrix from one of its coordinates.
        origins: dict[str, tuple[str, int | None]] = {
            name: (name, None) for name, array in arrays.items() if len(array.shape) == 1
        }
        for name, array in arrays.items():
            if _is_points(name, array) and not find_pairs(list(arrays)):
                origins |= {f"{name} {'xyz'[axis]}": (name, axis) for axis in range(array.shape[1])}
        if len(origins) < 2:
            return None
        units = [self.unit(name) for name, _ in origins.values() if self.attributes]
        header = Header.with_units(origins, units)

        def column(place: int) -> Any:
            name, axis = origins[header.names[place]]
            return self.sliceable(name) if axis is None else self.sliceable(name)[:, axis]

        return ArrayTable(where, header, column)


def positive_number(value: Any) -> float | None:
    """Return the value as a float if it is one finite number above 0."""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return float(value) if is_number and 0 < value < math.inf else None


def _flattened(content: Mapping[Any, Any], path: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the path and value of each item in nested dicts."""
    for name, value in content.items():
        if isinstance(value, Mapping) and path.count("/") < MAX_NESTING:
            yield from _flattened(value, f"{path}{name}/")
        else:
            yield f"{path}{name}", value


def _split_by_group(items: Mapping[str, Any], paths: list[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the items in each group, named from that group on, and the items that are in none."""
    inside: dict[str, dict[str, Any]] = {path: {} for path in paths}
    outside = {}
    for name, item in items.items():
        group = _parent(name)
        while group and group not in inside:
            group = _parent(group)
        if group:
            inside[group][name.removeprefix(f"{group}/")] = item
        else:
            outside[name] = item
    return inside, outside


def _parent(path: str) -> str:
    return path.rpartition("/")[0]


def _without_scalars(arrays: Mapping[str, Any]) -> dict[str, Any]:
    return {name: array for name, array in arrays.items() if max(array.shape, default=0) > 1}


def _is_table(array: Any) -> bool:
    """Tell whether an array has several columns: it has more than one axis, or is a record array."""
    return len(array.shape) > 1 or bool(array.dtype.names)


def _is_points(name: str, array: Any) -> bool:
    """Tell whether this is a matrix with a column for each coordinate, and is named like one."""
    return array.shape[1:] in ((2,), (3,)) and bool(_POINTS_NAME.fullmatch(name))


def _suggest_positions(arrays: Mapping[str, Any]) -> bool:
    """Tell whether the shapes or names of these arrays suggest that they hold positions."""
    if any(len(array.shape) > 2 or _is_points(name, array) for name, array in arrays.items()):
        return True
    return bool(
        find_pairs([column for name, array in arrays.items() for column in array.dtype.names or [name]])
    )
