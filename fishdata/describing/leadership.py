"""Who follows whom, from the delayed correlation of headings (Nagy et al. 2010, Nature 464, 890).

For two animals i and j with unit headings u, the correlation at the delay τ is

    C_ij(τ) = ⟨u_i(t) · u_j(t + τ)⟩.

The pair's *delay* is the τ at which C_ij peaks. It is positive if j copies the turns of i. C is also taken in
each of several blocks of time, and the scatter between the blocks gives two tests:

- The headings are *related* if C at the peak exceeds its mean over all delays. A pair that fails this test
  still gets its delay if C reaches 0.5, since a short recording has too few blocks to show much.
- The delay is *significant* if C at the peak also exceeds C at the opposite delay, -τ.

Two animals that circle steadily would pass both tests even if they ignored each other, since a delay makes up
for the angle between them. So the second test must also hold after the mean angle between the two headings,
seen from above, has been taken out at each of the two delays.

Each animal is also tested against all the focal others together, which finds a relation that is too weak to
show in any one pair. All correlations are computed with Fourier transforms, for all delays at once.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fishdata.array_types import Bools, Floats, Ints
from fishdata.compute.threads import map_in_order
from fishdata.measuring.blocks import Measurements
from fishdata.statistics.peaks import chance_of_peak, false_discovery_rates, path_length

# Delays are tried up to the longer of these two, so that a coarsely sampled recording gets some too.
MAX_DELAY_SECONDS, MAX_DELAY_STEPS = 5.0, 30
STEPS_WITHOUT_FPS = 100  # This is the longest delay if the frame rate is unknown.
LONGEST_DELAY_SHARE = 1 / 6  # A delay beyond this share of the recording would rest on too little overlap.
MIN_BLOCKS, MAX_BLOCKS = 10, 20  # Within these limits, each block lasts as long as the longest delay.
FEWEST_SHARED_BLOCKS = 3  # A pair is tested only if both animals move in this many blocks.
HIGH_CORRELATION = 0.5  # Independent animals seldom reach this, unless they hardly turn.
FALSE_DISCOVERY_RATE = 0.05
LEAST_PRESENCE = 0.2  # An animal is compared only if it has a heading in this share of the frames.
# In a larger group, each animal is paired only with a panel of the best tracked, which bounds the time.
ALL_PAIRS_UP_TO = 100
# These bound the memory of the Fourier transforms. The second limits the animals times the steps.
MOST_ANIMALS, MOST_HEADINGS = 2000, 1_200_000
_VALUES_AT_ONCE = 2**16  # Spectra are handled in batches of this size, which fit the processor's cache.
_ROUNDING = 1e-9  # The round-off in a correlation that comes from a Fourier transform is far below this.


class Peaks(NamedTuple):
    """The peaks of several curves C(τ). All three are NaN for a curve that rests on too little time."""

    delay: Floats  # It is in frames, and is also NaN if the headings are unrelated.
    correlation: Floats
    p_value: Floats  # It tests that neither side leads, and is adjusted for the number of curves.

    @property
    def significant(self) -> Bools:
        return self.p_value < FALSE_DISCOVERY_RATE


class Delays(NamedTuple):
    """The tested pairs and animals. ``first``, ``second`` and ``animals`` index the recording's ids."""

    first: Ints
    second: Ints
    of_pairs: Peaks  # A delay is positive if ``second`` follows ``first``.
    animals: Ints
    against_others: Peaks  # A delay is positive if the focal others follow this one of the ``animals``.
    max_delay: float  # The longest delay that was tried, in frames.
    reason: str | None  # This tells the user why some animals, or all, are missing.


class _StepGrid(NamedTuple):
    """The sampled frames, laid on the evenly spaced steps that a Fourier transform needs.

    A long gap between frames is shortened to just over the longest delay, so that no delay can bridge it.
    """

    step_of_row: Ints
    n_frames: int
    n_steps: int
    spacing: int  # The number of frames in one step.
    max_lag: int  # The longest delay, in steps.


class _ComparedAnimals(NamedTuple):
    """The animals that are compared. The non-focal ones come first, and then the best tracked."""

    particle: Ints
    arena: Ints
    focal: Bools
    n_left_out: int


class _Spectra(NamedTuple):
    """The Fourier transforms of the headings, by (animal, channel, block of time, frequency).

    The first channel is 1 where the heading is known, and the others are the heading's components. A block of
    one animal is slid along the same block of another, which therefore has `max_lag` more steps at each end.
    """

    leading: np.ndarray  # The complex conjugates of the transforms of the plain blocks.
    trailing: np.ndarray  # The transforms of the extended blocks.
    length: int  # The number of steps that each transform covers.


def find_delays(rows: Measurements, fps: float | None) -> Delays:
    """Compare the headings of the animals in these rows, including the non-focal ones."""
    grid = _lay_out_steps(rows.frame, fps)
    animals = _choose_animals(rows, grid)
    first, second, reason = _choose_pairs(animals)
    if grid.max_lag < 2:
        first, reason = first[:0], "The recording has too few frames to look for delays."
    if not len(first):
        nothing = Peaks(*np.empty((3, 0)))
        return Delays(first, first, nothing, first, nothing, 0.0, reason)

    spectra = _transform_headings(rows, grid, animals.particle)
    of_pairs = _find_peaks(spectra, first, second, grid)
    # From here on, pairing an animal with itself compares it with all the focal others together.
    _replace_by_others(spectra.trailing, animals)
    each = np.arange(len(animals.particle))
    tested = ~np.isnan(of_pairs.correlation)
    return Delays(
        first=animals.particle[first[tested]],
        second=animals.particle[second[tested]],
        of_pairs=Peaks(*(column[tested] for column in of_pairs)),
        animals=animals.particle,
        against_others=_find_peaks(spectra, each, each, grid),
        max_delay=float(grid.max_lag * grid.spacing),
        reason=reason if tested.any() else "No two animals move at the same time for long enough.",
    )


def _lay_out_steps(frame: Ints, fps: float | None) -> _StepGrid:
    advance = np.diff(frame, prepend=frame[0])  # This is 0 between the rows of one frame.
    n_frames = 1 + np.count_nonzero(advance)
    spacing = max(int(np.gcd.reduce(advance[advance > 0])), 1)
    wanted = max(round(MAX_DELAY_SECONDS * fps / spacing), MAX_DELAY_STEPS) if fps else STEPS_WITHOUT_FPS
    max_lag = min(wanted, int(n_frames * LONGEST_DELAY_SHARE))
    step_of_row = np.cumsum(np.minimum(advance // spacing, max_lag + 1))
    return _StepGrid(step_of_row, int(n_frames), int(step_of_row[-1]) + 1, spacing, max_lag)


def _choose_animals(rows: Measurements, grid: _StepGrid) -> _ComparedAnimals:
    particles, first_rows, which = np.unique(rows.particle, return_index=True, return_inverse=True)
    presence = np.bincount(which, ~np.isnan(rows.ux)) / grid.n_frames
    focal = rows.is_focal[first_rows]
    arena = np.zeros(len(particles), np.int64) if rows.arena is None else rows.arena[first_rows]
    # Chance breaks the ties, since the ids may have been given from the front of the group to its back.
    tie_breaker = np.random.default_rng(0).random(len(particles))
    ranked = np.lexsort((tie_breaker, -presence, focal))
    most = min(MOST_ANIMALS, MOST_HEADINGS // grid.n_steps)
    chosen = ranked[presence[ranked] >= LEAST_PRESENCE][:most]
    return _ComparedAnimals(particles[chosen], arena[chosen], focal[chosen], len(particles) - len(chosen))


def _choose_pairs(animals: _ComparedAnimals) -> tuple[Ints, Ints, str | None]:
    """The two members of each pair, as indices of the ``animals``, and a sentence on who is left out."""
    n_animals = len(animals.particle)
    is_pair = np.triu(animals.arena[:, None] == animals.arena, 1)
    # The *panel* is the first animals of each arena, and every pair must have a member in it.
    panel_size = ALL_PAIRS_UP_TO**2 // max(n_animals, 1)
    rank_in_arena = is_pair.sum(axis=0)
    is_in_panel = rank_in_arena < panel_size + np.sum(~animals.focal)
    first, second = np.nonzero(is_pair & is_in_panel[:, None])
    reasons = []
    if animals.n_left_out:
        reasons.append(
            f"Of {animals.n_left_out + n_animals:,} ids, {animals.n_left_out:,} are left out. Only the best "
            f"tracked are compared, and each must move in at least {LEAST_PRESENCE:.0%} of the frames."
        )
    elif not len(first):
        reasons.append("No two animals share an arena.")
    if len(first) < is_pair.sum():
        reasons.append(f"Each animal is paired with only the {panel_size} best tracked.")
    return first, second, " ".join(reasons) or None


def _transform_headings(rows: Measurements, grid: _StepGrid, particles: Ints) -> _Spectra:
    """Lay the headings of the ``particles`` on the grid, cut them into blocks, and transform each block."""
    from scipy.fft import next_fast_len, rfft

    margin = grid.max_lag
    n_blocks = int(np.clip(grid.n_steps // margin, MIN_BLOCKS, MAX_BLOCKS))
    block_steps = math.ceil(grid.n_steps / n_blocks)
    extended_steps = block_steps + 2 * margin

    animal_of_particle = np.full(rows.particle.max() + 1, -1)
    animal_of_particle[particles] = np.arange(len(particles))
    animal = animal_of_particle[rows.particle]
    used = (animal >= 0) & ~np.isnan(rows.ux)
    animal, step = animal[used], grid.step_of_row[used] + margin
    channels = np.zeros((len(particles), 1 + rows.dimensions, n_blocks * block_steps + 2 * margin))
    channels[animal, 0, step] = 1
    for channel, component in enumerate(rows.headings, 1):
        channels[animal, channel, step] = component[used]

    windows = np.lib.stride_tricks.sliding_window_view(channels, extended_steps, axis=-1)
    extended = windows[:, :, ::block_steps]
    length = next_fast_len(extended_steps, real=True)
    shape = (*extended.shape[:-1], length // 2 + 1)
    spectra = _Spectra(np.empty(shape, complex), np.empty(shape, complex), length)

    def transform(batch: Ints) -> None:
        blocks = extended[batch]
        spectra.leading[batch] = rfft(blocks[..., margin:-margin], length).conj()
        spectra.trailing[batch] = rfft(blocks, length)

    list(map_in_order(transform, _batches(len(particles), spectra)))
    return spectra


def _batches(count: int, spectra: _Spectra) -> list[Ints]:
    """Split the indices of ``count`` animals or pairs, so that the spectra of a batch take little memory."""
    n_batches = min(math.ceil(count * spectra.leading[0].size / _VALUES_AT_ONCE), count)
    return np.array_split(np.arange(count), n_batches)


def _replace_by_others(spectra: np.ndarray, animals: _ComparedAnimals) -> None:
    """Replace each animal's spectrum by the sum of those of the focal others in its arena.

    This is done in place, which saves a large copy.
    """
    spectra[~animals.focal] = 0
    totals = {
        arena: spectra.sum(axis=0, where=(animals.arena == arena)[:, None, None, None])
        for arena in np.unique(animals.arena)
    }
    for own, arena in zip(spectra, animals.arena, strict=True):
        own[:] = totals[arena] - own


def _find_peaks(spectra: _Spectra, first: Ints, second: Ints, grid: _StepGrid) -> Peaks:
    """Correlate each animal of ``first`` with its partner in ``second``, and test the peak of each curve."""
    n_lags = 2 * grid.max_lag + 1

    def measure_batch(batch: Ints) -> Sequence[np.ndarray]:
        return _measure_peaks(*_sum_products(spectra, first[batch], second[batch], n_lags))

    batches = map_in_order(measure_batch, _batches(len(first), spectra))
    peaks = _MeasuredPeaks(*map(np.concatenate, zip(*batches, strict=True)))

    is_inside = np.abs(peaks.lag) < grid.max_lag  # Otherwise the curve still rises where the search ends.
    p_related = np.where(is_inside, chance_of_peak(peaks.above_mean, peaks.roughness, n_lags), 1)
    p_asymmetric = chance_of_peak(peaks.above_opposite, peaks.roughness, n_lags)
    p_not_circling = chance_of_peak(peaks.above_opposite_without_angle, peaks.roughness, places=1)
    p_leads = np.max([p_related, p_asymmetric, p_not_circling], axis=0)  # A leader must pass all three.

    # The p-values are adjusted for the number of curves that were tested.
    tested = np.count_nonzero(~np.isnan(peaks.above_mean), axis=1) >= FEWEST_SHARED_BLOCKS
    for p_values in (p_related, p_leads):
        p_values[tested] = false_discovery_rates(p_values[tested])
    is_related = (p_related < FALSE_DISCOVERY_RATE) | (peaks.correlation >= HIGH_CORRELATION)
    delay = np.where(is_related & is_inside, peaks.lag * grid.spacing, np.nan)
    return Peaks(*np.where(tested, [delay, peaks.correlation, p_leads], np.nan))


def _sum_products(spectra: _Spectra, first: Ints, second: Ints, n_lags: int) -> tuple[Floats, Floats, Floats]:
    """Sum over time, by (pair, block, lag), the steps at which both headings are known.

    The three sums are of 1, of the cosine of the angle between the headings, and of its sine seen from above.
    """
    from scipy.fft import irfft

    one, other = spectra.leading[first], spectra.trailing[second]
    # Channels 1 and 2 are x and y, whose cross product is the sine.
    cross = one[:, 1] * other[:, 2] - one[:, 2] * other[:, 1]
    products = np.multiply(one, other, out=one)
    counts, cosines, sines = (
        irfft(spectrum, spectra.length)[..., :n_lags]
        for spectrum in (products[:, 0], products[:, 1:].sum(axis=1), cross)
    )
    return counts.round(), cosines, sines


class _MeasuredPeaks(NamedTuple):
    """What the tests need to know of each curve. The last three are by (curve, block), on Fisher's scale."""

    lag: Ints  # Where the curve of all blocks together peaks, in steps.
    correlation: Floats  # How high it is there.
    roughness: Floats  # Its `path_length`, which says how many chances noise had to make a peak.
    above_mean: Floats  # C at the peak, less its mean over all lags.
    above_opposite: Floats  # C at the peak, less C at the opposite lag.
    above_opposite_without_angle: Floats  # The same, once the mean angle between the headings is taken out.


def _measure_peaks(counts: Floats, cosines: Floats, sines: Floats) -> _MeasuredPeaks:
    """Find the peak of each curve, from the sums of `_sum_products`."""
    curve, n_lags = np.arange(len(counts)), counts.shape[-1]
    lags, overlap = np.arange(n_lags) - n_lags // 2, counts.sum(axis=1)
    # A lag at which two tracks barely overlap could win by chance. Of equal peaks, the nearest to 0 counts.
    is_eligible = overlap > overlap.max(axis=1, keepdims=True) / 2
    pooled = np.where(is_eligible, cosines.sum(axis=1) / np.maximum(overlap, 1), -np.inf)
    peak = (pooled - _ROUNDING * np.abs(lags)).argmax(axis=1)
    at_peak, at_opposite = np.s_[curve, :, peak], np.s_[curve, :, n_lags - 1 - peak]

    # Each block's curve is put on Fisher's scale, and its own mean over the lags is subtracted.
    centered, is_known = _fisher_z(cosines, counts), counts > 0
    n_known = np.maximum(is_known.sum(axis=-1, keepdims=True), 1)
    centered -= centered.sum(axis=-1, keepdims=True, where=is_known) / n_known
    peak_without_angle, opposite_without_angle = (
        _fisher_z(_without_mean_angle(cosines[place], sines[place]), counts[place])
        for place in (at_peak, at_opposite)
    )
    return _MeasuredPeaks(
        lag=lags[peak],
        correlation=np.minimum(pooled[curve, peak], 1),
        roughness=path_length(centered),
        above_mean=centered[at_peak],
        above_opposite=centered[at_peak] - centered[at_opposite],
        above_opposite_without_angle=peak_without_angle - opposite_without_angle,
    )


def _fisher_z(sums: Floats, counts: Floats) -> Floats:
    """The mean correlations on Fisher's scale, z = artanh(C), where blocks scatter alike at every C."""
    correlation = sums / np.where(counts > 0, counts, np.nan)
    return np.arctanh((1 - _ROUNDING) * np.clip(correlation, -1, 1))


def _without_mean_angle(cosines: Floats, sines: Floats) -> Floats:
    """The sums of cos(angle - its mean over all blocks), from the sums of cos and sin by (curve, block)."""
    mean_angle = np.arctan2(sines.sum(axis=1, keepdims=True), cosines.sum(axis=1, keepdims=True))
    return cosines * np.cos(mean_angle) + sines * np.sin(mean_angle)
