"""Decide whether speeds are taken over each row's own time, or over frames of equal length.

Uneven times may tell when the pictures were taken, or only when a computer received them. The motion shows
which: in the first case a step is longer when its time is, and in the second it is not.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fishdata.array_types import Floats
from fishdata.motion.kinematics import durations
from fishdata.notices import Notice
from fishdata.numerics import slope_through_origin
from fishdata.readers.columns.raw_rows import Chunk, Reading, Timestamps
from fishdata.readers.columns.timestamps import SAME_RATE
from fishdata.readers.options import ReadOptions
from fishdata.readers.validation.steps import FEWEST_STEPS
from fishdata.tracks.container import TrackInfo

# The logarithm of a ratio of successive steps or times is clipped here, so that no pause or jump dominates.
_LARGEST_LOG_RATIO = np.log(3)
_NOTABLE_JITTER = 0.05  # Times that jitter by a smaller share of a frame hardly add to the noise of tracking.
_MOST_SPREAD = 2  # Times within one frame that differ by more intervals than this come from separate clocks.

_OWN_FRAMES = Notice(
    "uneven-times",
    "Individuals with the same frame number have different times, but they were still taken for neighbors. "
    "If each logger counts its own frames, give --interpolate, which puts them on common times. If instead "
    "each track counts its time from its own start, give --columns time=none and --fps.",
)
_TIMES_USED = Notice(
    "uneven-times",
    "The frames do not follow each other evenly, so each speed is the distance divided by the difference of "
    "the file's times. --step, --smooth and delays still count frames, at their typical rate.",
    "note",
)
_TIMES_IGNORED = Notice(
    "uneven-times",
    "The file's times are uneven, but the animals move no farther when more time passes. So the frames were "
    "taken as even, at their average rate. If you know the camera's rate, give it with --fps.",
    "note",
)
_TIMES_USED_IN_DOUBT = Notice(
    "uneven-times",
    "Speeds were taken over the file's uneven times, but the animals move no farther when more time passes. "
    "The times may be those of the computer and not of the camera, and would then add noise to the speeds. "
    "If the camera ran evenly, give its rate with --fps.",
)


@dataclass(frozen=True)
class StepResponse:
    """The regression of log(step₂ / step₁) on log(time₂ / time₁), over successive steps of an individual.

    The slope is 1 if the times are those of the pictures, and 0 if the pictures were taken evenly. ``jitter``
    is the root mean square of log(time₂ / time₁). The defaults stand for too little evidence.
    """

    slope: float = np.nan
    standard_error: float = np.nan
    jitter: float = 0

    @property
    def confirms_times(self) -> bool:
        """Tell whether the slope is nearer to 1 than to 0, and significantly above 0."""
        return self.slope > max(0.5, 2 * self.standard_error)

    @property
    def contradicts_times(self) -> bool:
        """Tell whether the slope is nearer to 0 than to 1, and significantly below 1."""
        return self.slope < min(0.5, 1 - 3 * self.standard_error)


def _step_response(sample: Chunk, clock: Timestamps) -> StepResponse:
    """Fit the regression to every two steps that follow each other in one track."""
    if sample.time is None:
        return StepResponse()
    before, after = sample.steps()
    frames, seconds, dx, dy = (
        column[after] - column[before] for column in (sample.frame, sample.time, sample.x, sample.y)
    )
    # `durations` takes the rounding out of the times, as it does when speeds are measured.
    durations_in_frames = durations(frames, seconds, (1 / clock.interval, float(clock.rounding)))
    log_ratios = np.diff(np.log([durations_in_frames / frames, np.hypot(dx, dy) / frames]), axis=1)
    is_usable = (after[:-1] == before[1:]) & np.isfinite(log_ratios).all(axis=0)
    of_times, of_steps = log_ratios[:, is_usable].clip(-_LARGEST_LOG_RATIO, _LARGEST_LOG_RATIO)
    if len(of_times) < FEWEST_STEPS or not of_times.any():
        return StepResponse()
    return StepResponse(*slope_through_origin(of_times, of_steps), np.sqrt(np.mean(of_times**2)))


def judged_by_motion(reading: Reading, sample: Chunk | None) -> tuple[Reading, StepResponse]:
    """Measure how the steps in the sample respond to the times.

    If the times could come from rounding or from lost frames, the response also decides between those.
    """
    clock = reading.timestamps
    if clock is None or sample is None:
        return reading, StepResponse()
    if_lost = clock.if_frames_were_lost
    response = _step_response(sample, if_lost or clock)
    if if_lost is None or not response.confirms_times:
        return reading, response
    fps = if_lost.rate if _gave_rate(clock, reading.fps.origin if reading.fps else None) else reading.fps
    return replace(reading, timestamps=if_lost, fps=fps), response


def _gave_rate(clock: Timestamps, origin_of_rate: str | None) -> bool:
    """Tell whether the frame rate comes from these times, and was not stated by the user or the file."""
    return origin_of_rate == (clock.rate.origin if clock.rate else None)


class RowTimes:
    """Turns the file's times into those of `Tracks.time`, or drops them if the frames count as even.

    Uneven times that gave the frame rate are used, unless they only jitter and the motion contradicts them.
    If the user or the file states a rate, they are used only if the motion confirms them.
    """

    def __init__(
        self, reading: Reading, info: TrackInfo, response: StepResponse, options: ReadOptions
    ) -> None:
        self._clock = clock = reading.timestamps
        self._fps = info.fps or 1
        self._zero_frame = clock.zero_frame if clock else info.zero_frame
        self._earliest, self._latest = np.inf, -np.inf
        self._are_used, self._stretch = False, 1.0
        self._notices: list[Notice] = []
        if clock is None:
            return
        # Separate trials may well have the same frame numbers at different times.
        if clock.spread > _MOST_SPREAD * clock.interval > 0 and "arena" not in reading.columns:
            self._notices.append(_OWN_FRAMES)
        if clock.is_even:
            return
        gave_rate = _gave_rate(clock, info.origins.get("fps"))
        if gave_rate:
            self._are_used = not (clock.is_steady and response.contradicts_times)
        else:
            self._are_used = response.confirms_times
        # If the stated rate differs from that of the times, they are stretched to match it.
        stretch = 1 / (clock.interval * self._fps)
        if not clock.rate or abs(stretch - 1) >= SAME_RATE:
            self._stretch = stretch
        self._notices += self._doubts(clock, response, gave_rate, options)

    def _doubts(
        self, clock: Timestamps, response: StepResponse, gave_rate: bool, options: ReadOptions
    ) -> Iterator[Notice]:
        """Tell the user what was made of an uneven clock."""
        is_computers_clock = not self._are_used and (clock.is_dated or response.contradicts_times)
        if clock.rate and self._stretch != 1 and not options.fps and not is_computers_clock:
            yield Notice(
                "clock-conflict",
                f"The file states {self._fps:.5g} fps, which was used, but its uneven times give "
                f"{clock.rate.value:.5g} fps. Find out which is the camera's rate, and give it with --fps.",
            )
        is_jitter = response.contradicts_times and response.jitter > _NOTABLE_JITTER
        if self._are_used and is_jitter:
            yield _TIMES_USED_IN_DOUBT
        elif self._are_used and not clock.is_steady:
            yield _TIMES_USED
        elif is_jitter and gave_rate:
            yield _TIMES_IGNORED

    def converted(self, chunk: Chunk) -> Chunk:
        """Convert the times to seconds, or to typical frames if the frame rate is unknown."""
        if self._clock is None or not self._are_used:
            return chunk if chunk.time is None else replace(chunk, time=None)
        if chunk.time is None:  # This is one of several files, and its own clock is even.
            return replace(chunk, time=np.full(len(chunk), np.nan))
        return replace(chunk, time=(chunk.time - self._clock.zero_time) * self._stretch)

    def seconds_at(self, frames: Floats) -> Floats:
        """Return the times that the frames have on an even clock."""
        return (frames - self._zero_frame) / self._fps

    def seconds_of(self, chunk: Chunk) -> Floats:
        """Return the time of each row of a `converted` chunk. A row without one gets that of its frame."""
        even = self.seconds_at(chunk.frame)
        return even if chunk.time is None else np.where(np.isfinite(chunk.time), chunk.time, even)

    def note(self, chunk: Chunk) -> None:
        """Take note of rows that are kept, for the duration of the recording."""
        if chunk.time is not None:
            self._earliest = np.fmin.reduce(chunk.time, initial=self._earliest)
            self._latest = np.fmax.reduce(chunk.time, initial=self._latest)

    def described(self, info: TrackInfo) -> TrackInfo:
        """Add what the measurements and the user need to know about the times."""
        origins, rounding = info.origins, 0.0
        if self._clock and self._are_used:
            origins = origins | {"time": "uneven, so each speed is taken over the file's own times"}
            rounding = self._clock.rounding
        return replace(
            info,
            zero_frame=self._zero_frame,
            time_rounding=rounding,
            time_span=float(self._latest - self._earliest) if self._latest > self._earliest else None,
            origins=origins,
            notices=(*info.notices, *self._notices),
        )
