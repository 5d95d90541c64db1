"""How alike a simulated school and a recording are. None of this shares code with the package.

Both are arrays of complex positions by frame and individual, with NaN where one is missing.
"""

import numpy as np
from scipy.spatial import KDTree
from scipy.stats import wasserstein_distance

TURN_FRAMES = 8  # A turn is measured over this many frames, so that tracking noise is the lesser part of it.
SCORED_ROWS, SCORED_FRAMES = 100_000, 1000  # These limits keep the scoring to a few seconds.
ERROR_STEPS = 12  # A step that is longer than so many median steps is a tracking error.
# These measures may hardly vary, and a distance in units of their tiny spread would swamp the others.
LEAST_SPREAD = dict.fromkeys(("chi", "polarization", "milling"), 0.15)
CHI_BANDS = [0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.99]  # These are the edges between the bands.
LAGS = [0.1, 0.25, 0.5, 1, 2, 4, 8]  # These are in seconds.
CLIPS, CLIP_STEPS, CLIP_STEP = 4000, 8, 0.25  # The classifier sees so many clips of 8 quarter seconds.


def places_of(tracks):
    """Complex positions by frame and individual."""
    places = np.full((np.ptp(tracks.frame) + 1, len(tracks.ids)), np.nan, complex)
    places[tracks.frame - tracks.frame[0], tracks.particle] = tracks.x + 1j * tracks.y
    return places


def neighborhoods(place, heading, radius):
    """For each individual of one frame: χ, the number in its zone, and the index of its nearest neighbor."""
    tree = KDTree(np.column_stack((place.real, place.imag)))
    one, other = tree.query_pairs(radius, output_type="ndarray").T
    total, members = heading.copy(), 1 + np.bincount(np.r_[one, other], minlength=len(place))
    np.add.at(total, np.r_[one, other], heading[np.r_[other, one]])
    return np.abs(total) / members, members, tree.query(tree.data, 2)[1][:, 1]


def distributions(places, radius, longest):
    """Samples of the seven calibrated measures. A step beyond ``longest`` is left out."""
    count = min(SCORED_FRAMES, SCORED_ROWS // places.shape[1])
    frames = np.unique(np.linspace(0, len(places) - TURN_FRAMES - 2, count).astype(int))
    step, later = (places[frames + lag + 1] - places[frames + lag] for lag in (0, TURN_FRAMES))
    good, good_later = ((np.abs(move) > 0) & (np.abs(move) < longest) for move in (step, later))
    rows = []
    for place, move, seen in zip(places[frames], step, good, strict=True):
        if seen.sum() < 4:
            continue
        heading, arm = move[seen] / np.abs(move[seen]), place[seen] - place[seen].mean()
        chi, members, nearest = neighborhoods(arm, heading, radius)
        milling = np.sin(np.angle(heading) - np.angle(arm)).mean()
        rows.append((chi, members, np.abs(arm[nearest] - arm), [abs(heading.mean())], [abs(milling)]))
    names = "chi", "neighbors", "nearest", "polarization", "milling"
    found = dict(zip(names, map(np.concatenate, zip(*rows, strict=True)), strict=True))
    return found | {
        "speed": np.abs(step[good]),
        "turn": np.abs(np.angle(later * step.conj())[good & good_later]),
    }


class Scorer:
    """The mean Wasserstein distance from the distributions of a recording, in its standard deviations."""

    def __init__(self, places, radius):
        self.scales = radius, ERROR_STEPS * np.nanmedian(np.abs(np.diff(places, axis=0)))
        self.data = distributions(places, *self.scales)

    def score(self, places):
        """The misfit, and the distributions behind it."""
        found = distributions(places, *self.scales)
        spreads = {name: max(ours.std(), LEAST_SPREAD.get(name, 0)) for name, ours in self.data.items()}
        return np.mean([wasserstein_distance(self.data[k], found[k]) / spreads[k] for k in found]), found


def autocorrelation(series, lags):
    """The autocorrelation along the first axis, which may have gaps, at each of the lags."""
    centered = series - np.nanmean(series)
    products = [np.nanmean((centered[lag:] * centered[:-lag].conj()).real) for lag in lags]
    return np.array(products) / np.nanmean(np.abs(centered) ** 2)


def dynamics(places, radius, longest, lags):
    """Seven curves of shares, correlations and log ratios, and the logarithm of the speed gain."""
    step = np.diff(places, axis=0)
    step[~((np.abs(step) > 0) & (np.abs(step) < longest))] = np.nan
    heading, pace = step / np.abs(step), np.log(np.abs(step) / np.nanmedian(np.abs(step)))
    count = min(4 * SCORED_FRAMES, 2 * SCORED_ROWS // places.shape[1])
    rows = []
    for frame in np.unique(np.linspace(0, len(step) - 1 - lags[-1], count).astype(int)):
        seen = np.flatnonzero(np.isfinite(step[frame]))
        if len(seen) < 4:
            continue
        chi, members, nearest = neighborhoods(places[frame, seen], heading[frame, seen], radius)
        to_nearest = (
            places[frame + np.r_[0, lags]][:, seen[nearest]] - places[frame + np.r_[0, lags]][:, seen]
        )
        bearing = np.abs(np.angle(to_nearest[0] / heading[frame, seen]))
        rows.append((chi[members > 1], pace[frame, seen][members > 1], bearing, np.abs(to_nearest[1:]).T))
    chi, speed, bearing, later_distance = map(np.concatenate, zip(*rows, strict=True))
    bands = [speed[np.digitize(chi, CHI_BANDS) == band] for band in range(len(CHI_BANDS) + 1)]
    order, group_pace = np.abs(np.nanmean(heading, 1)), np.nanmean(pace, 1)
    known = np.isfinite(order)
    curves = {
        "speed by χ": [np.median(band) if len(band) > 0.005 * len(chi) else np.nan for band in bands],
        "speed memory": autocorrelation(pace, lags),
        "heading memory": autocorrelation(heading, lags),
        "order memory": autocorrelation(order, lags),
        "shared pace": [
            np.nanstd(group_pace) / np.nanstd(pace),
            np.corrcoef(order[known], group_pace[known])[0, 1],
        ],
        "bearing": np.log(6 * np.histogram(bearing, 6, (0, np.pi))[0] / len(bearing)),
        "neighbor stays": (later_distance <= radius).sum(0) / np.isfinite(later_distance).sum(0),
    }
    return curves, np.median(speed[chi > 0.9]) - np.median(speed[chi < 0.5])


def compare_dynamics(recorded, simulated, fps, radius):
    """The mean absolute difference of each curve, and the log speed gain of each side."""
    longest = ERROR_STEPS * np.nanmedian(np.abs(np.diff(recorded, axis=0)))
    lags = sorted({max(round(seconds * fps), 1) for seconds in LAGS})
    lags = [lag for lag in lags if lag <= min(len(recorded), len(simulated)) // 8]
    (ours, our_gain), (theirs, their_gain) = (
        dynamics(side, radius, longest, lags) for side in (recorded, simulated)
    )
    return (
        {name: np.nanmean(np.abs(np.subtract(ours[name], theirs[name]))) for name in ours},
        our_gain,
        their_gain,
    )


def clips(places, fps):
    """Two seconds of an animal and its three nearest neighbors, turned so that it first heads along x.

    Returns a row of numbers for each complete clip, in the order of time.
    """
    random, offsets = np.random.default_rng(0), max(round(CLIP_STEP * fps), 1) * np.arange(CLIP_STEPS + 1)
    starts = np.sort(random.integers(len(places) - offsets[-1], size=CLIPS))
    focal = random.integers(places.shape[1], size=CLIPS)
    nearest = np.argsort(np.abs(places[starts] - places[starts, focal][:, None]))[:, :4]
    paths = places[(starts[:, None] + offsets)[:, None], nearest[:, :, None]]  # (clip, animal, time)
    steps = np.diff(paths[:, 0])
    vectors = np.column_stack((steps, (paths[:, 1:] - paths[:, :1]).reshape(CLIPS, -1)))
    vectors *= np.exp(-1j * np.angle(steps[:, :1]))
    turns = np.abs(np.angle(steps[:, 1:] * steps[:, :-1].conj()))
    rows = np.column_stack((vectors.real, vectors.imag, np.abs(vectors), turns))
    return rows[np.isfinite(rows).all(1)]


def classifier_auc(recorded, simulated, fps):
    """How well boosted trees tell clips of the two apart. They learn from one half of the time, by turns."""
    from sklearn.ensemble import HistGradientBoostingClassifier
    from sklearn.metrics import roc_auc_score

    halves = zip(
        np.array_split(clips(recorded, fps), 2), np.array_split(clips(simulated, fps), 2), strict=True
    )
    folds = [(np.vstack(pair), np.repeat([0, 1], [len(rows) for rows in pair])) for pair in halves]
    scores = []
    for training, (rows, labels) in zip(folds, folds[::-1], strict=True):
        trees = HistGradientBoostingClassifier(max_iter=60, max_bins=63, random_state=0).fit(*training)
        scores.append(roc_auc_score(labels, trees.decision_function(rows)))
    return np.mean(scores)
