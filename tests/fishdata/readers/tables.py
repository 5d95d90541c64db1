"""A synthetic school that is long enough to judge by, in several layouts."""

import numpy as np
import pandas as pd

from tests.fishdata.readers.school import long_table, school

POSITIONS = school(200, 6)
FRAMES = np.arange(len(POSITIONS))
STEPS = np.diff(POSITIONS, axis=0, append=2 * POSITIONS[-1:] - POSITIONS[-2:-1])
LONG = long_table(POSITIONS)


def headerless(*columns):
    return pd.DataFrame(np.column_stack([np.reshape(column, (len(column), -1)) for column in columns]))


def message(tracks, code):
    (notice,) = (notice for notice in tracks.info.notices if notice.code == code)
    return notice.message
