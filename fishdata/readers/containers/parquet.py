"""Parquet and Feather files, streamed a batch at a time."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

from ...progress import Progress
from .arrow import convert_arrow
from .table import BATCH_CELLS, Batch, Header, Kinds, Table


class ParquetTable(Table):
    def __init__(self, path: Path, progress: Progress) -> None:
        self._path, self._progress = path, progress
        with self._open() as file:
            schema = file.schema_arrow
        header = Header(schema.names, metadata=schema.metadata or {})
        header.units = {place: "s" for place, kind in enumerate(schema.types) if pa.types.is_temporal(kind)}
        super().__init__(str(path), header)

    def read(self, kinds: Kinds) -> Iterator[Batch]:
        names = self.header.names
        done = 0
        for batch, total in self._batches([names[place] for place in kinds]):
            yield {
                place: convert_arrow(
                    batch.column(names[place]), kind, f"{self.where}: column {names[place]!r}"
                )
                for place, kind in kinds.items()
            }
            if done:
                self._progress(f"Reading {self._path.name}", done + len(batch), total)
            done += len(batch)

    def _open(self) -> Any:
        from pyarrow import parquet  # slow to import

        return parquet.ParquetFile(self._path, pre_buffer=False, buffer_size=1 << 20)

    def _batches(self, names: list[str]) -> Iterator[tuple[Any, int]]:
        with self._open() as file:
            for batch in file.iter_batches(max(1, BATCH_CELLS // len(names)), columns=names):
                yield batch, file.metadata.num_rows


class FeatherTable(Table):
    def __init__(self, path: Path) -> None:
        self._path = path
        with pa.OSFile(str(path)) as file:
            super().__init__(str(path), Header(pa.ipc.open_file(file).schema.names))

    def read(self, kinds: Kinds) -> Iterator[Batch]:
        with pa.OSFile(str(self._path)) as file:
            reader = pa.ipc.open_file(file)
            for number in range(reader.num_record_batches):
                batch = reader.get_batch(number)
                batch.validate(full=True)
                yield {
                    place: convert_arrow(batch.column(place), kind, f"{self.where}: column {place + 1}")
                    for place, kind in kinds.items()
                }
