"""Split the sample in time: a model learns from one part, and is judged on the part that was held out.

The sample is cut into about twelve *blocks*. One, two or four blocks in a row make a *stretch*, and the
middle one of every three stretches is held out. So both parts are spread over the whole recording, and a
steady drift affects them alike.
"""

import math
from dataclasses import dataclass, replace
from itertools import compress, pairwise

import numpy as np

from fishdata.array_types import Bools, Floats, Ints
from fishdata.tracks.windows import Window

from .distances import RESAMPLES
from .sample import RecordingSample, rows_in_arena
from .tally import Tally, equal_blocks

BLOCKS = 12
HELD_EVERY = 3
# Blocks are joined until a stretch has so many tracked frames. Shorter stretches are too much like their
# neighbors to test a model, and too short for it to learn how long the animals remember.
SHORTEST_STRETCH = 100
# A school's slowest memories last about so many tracked frames. The sample of a large group has shorter
# windows, so they are widened for learning. To bound the cost, each grows at most by the factor below.
LEARNING_FRAMES, MOST_WIDENING = 300, 3


@dataclass(frozen=True, eq=False)
class HeldOutSplit:
    """The sample of the fullest arena, and the frames of each of its blocks."""

    sample: RecordingSample
    blocks: list[Window]
    stretch: Ints  # the number of the stretch that each block belongs to

    @classmethod
    def of(cls, sample: RecordingSample) -> "HeldOutSplit":
        arena = sample.fullest_arena
        windows = [own for rows in sample.windows if len(own := rows_in_arena(rows, arena))]
        blocks: list[Window] = []
        for rows in windows:
            block = equal_blocks(rows, math.ceil(BLOCKS / len(windows)))
            starts = rows.frame[np.flatnonzero(np.diff(block, prepend=-1))].tolist()
            blocks += pairwise([*starts, int(rows.frame[-1]) + 1])
        block_frames = sample.n_frames / len(blocks)
        per_stretch = next((count for count in (1, 2) if count * block_frames >= SHORTEST_STRETCH), 4)
        return cls(replace(sample, windows=windows), blocks, np.arange(len(blocks)) // per_stretch)

    @property
    def is_held(self) -> Bools:
        """Whether each block is held out."""
        return self.stretch % HELD_EVERY == 1

    @property
    def n_stretches(self) -> int:
        return int(self.stretch[-1]) + 1

    def part(self, sums: Tally, *, held: bool) -> Tally:
        """The sums of the blocks that are held out, or of the others."""
        return {name: blocks.take(self.is_held == held) for name, blocks in sums.items()}

    def windows(self, *, held: bool) -> list[Window]:
        """The frames that are held out, or the others. Blocks that touch are joined."""
        joined: list[Window] = []
        for start, stop in compress(self.blocks, self.is_held == held):
            if joined and joined[-1][1] == start:
                start = joined.pop()[0]
            joined.append((start, stop))
        return joined

    def learning_windows(self) -> list[Window]:
        """The frames to learn from: those that are not held out, widened into frames outside the sample."""
        widened = []
        for start, stop in self.windows(held=False):
            wanted = min(LEARNING_FRAMES * self.sample.spacing, MOST_WIDENING * (stop - start))
            missing = max(wanted - (stop - start), 0)
            # A window may take half of the gap to the next block, whose own window may take the other half.
            room_before = min(((start - end) // 2 for _, end in self.blocks if end <= start), default=missing)
            room_after = min(
                ((first - stop) // 2 for first, _ in self.blocks if first >= stop), default=missing
            )
            before = min(missing, room_before)
            widened.append((start - before, stop + min(missing - before, room_after)))
        return widened

    def random_splits(self, seed: int) -> Floats:
        """Rows with a 1 for each held-out block, if one of every three stretches is held out at random.

        Choosing among all stretches at once would count a slow drift as chance, which the true split avoids.
        """
        triple, place = np.divmod(self.stretch, HELD_EVERY)
        chosen = np.random.default_rng(seed).integers(HELD_EVERY, size=(RESAMPLES, triple[-1] + 1))
        return (chosen[:, triple] == place).astype(float)
