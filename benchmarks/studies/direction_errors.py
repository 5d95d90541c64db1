"""How often an arrow is found that does not exist, and how often a true one is found, in synthetic schools.

python -m benchmarks.studies.direction_errors [--schools 4] [--first-seed 100] [--save trials.csv]

Seeds below 100 were used to develop the method.
"""

import argparse
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from itertools import product

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from benchmarks.studies.mechanisms import FAMILIES, School, film, swim_as_one_group
from benchmarks.studies.verdict_generators import median_step, with_repeats, with_shake
from fishdata.measuring.settings import choose_settings
from fishdata.motion.kinematics import minimum_image
from fishdata.tracks.container import TrackInfo, tracks_from_positions
from fitting.analysis.fit import EXCERPT_ROWS
from fitting.diagnostics.direction.assess import DirectionAnalysis, uncorrected_fault
from fitting.diagnostics.direction.records import ARROWS, Arrow
from fitting.diagnostics.raw_steps import raw_steps
from fitting.diagnostics.track_faults import track_notices
from fitting.diagnostics.tracking_noise.level import position_noise
from fitting.estimation.samples import Excerpt

ONE_GROUP = "one group"
# Speed → order gives γ ≥ 0.2 only if speeds differ widely and neighbors share them.
_SLOW_CANNOT_ALIGN = {"speed_to_order": 1.2, "scatter": 0.6, "shared": 0.6, "memory": 40}
MECHANISMS = {
    "none": {"shared": 0.3},
    "wall only": {"wall_slowing": 0.7},
    **{f"order → speed, {power}": {"order_to_speed": power} for power in (0.3, 1, 2, 3)},
    "speed → order": _SLOW_CANNOT_ALIGN,
    "both": _SLOW_CANNOT_ALIGN | {"order_to_speed": 0.55},
    "crowding → speed": {"crowding_to_speed": -0.8},
}


def draw_school(family: str, mechanism: str, seed: int) -> School:
    """Every school has its own size, steering and time scales. Every other one swims in a periodic box."""
    random = np.random.default_rng([seed, *f"{family}{mechanism}".encode()])
    n = int(random.integers(20, 41))
    traits = {
        "n": n,
        "frames": 75_000 // n,
        "scatter": random.uniform(0.2, 0.35),
        "memory": random.uniform(8, 25),
    }
    if family == ONE_GROUP:
        traits |= {"speed": 0.1, "unrest": 0.4, "response": random.choice([1, 1, 4])}
    else:
        traits |= {
            "size": 1.27 * n**0.5,
            "tank": mechanism == "wall only" or seed % 2 == 0,
            "errors": random.uniform(0.85, 1.15),
            "unrest": random.uniform(0, 0.25),
            "response": random.uniform(4, 9),
        }
    return School(family, **traits | MECHANISMS[mechanism])


def swim(school: School, seed: int) -> np.ndarray:
    """The positions, unwrapped if the school swims in a periodic box."""
    if school.family == ONE_GROUP:
        return swim_as_one_group(school, seed)
    positions = school.swim(seed)
    moves = minimum_image(np.diff(positions, axis=0, prepend=positions[:1]), school.box)
    return positions[0] + moves.cumsum(0)


def in_pixels(positions: np.ndarray, seed: int, per_step: float) -> np.ndarray:
    pixel = median_step(positions) / per_step
    return (positions / pixel).round() * pixel


def shaken(positions: np.ndarray, seed: int) -> np.ndarray:
    """The camera moves in one of four ways, by 3% to 40% of a step a frame."""
    random = np.random.default_rng(seed)
    size = np.exp(random.uniform(np.log(0.03), np.log(0.4)))
    return with_shake(positions, size, random.choice(["wanders", "jitters", "vibrates", "sways"]), seed)


def repeated(positions: np.ndarray, seed: int) -> np.ndarray:
    """Between 1% and 33% of the frames repeat the one before, and noise of 2% of a step hides that."""
    random = np.random.default_rng(seed)
    share = np.exp(random.uniform(np.log(0.01), np.log(0.33)))
    return with_repeats(positions, share, regular=random.random() < 0.5, noise=0.02, seed=seed)


def smoothed(positions: np.ndarray, seed: int) -> np.ndarray:
    """The tracker has averaged noisy positions over three frames."""
    return uniform_filter1d(film(positions, noise=0.1, seed=seed), 3, axis=0)[1:-1]


def in_pieces(positions: np.ndarray, seed: int) -> np.ndarray:
    """Each animal gets a new id every 100 frames."""
    frames, n, _ = positions.shape
    piece = (np.arange(frames)[:, None] + np.random.default_rng(seed).integers(100, size=n)) // 100
    broken = np.full((frames, n * (piece.max() + 1), 2), np.nan)
    broken[np.arange(frames)[:, None], piece * n + np.arange(n)] = positions
    return broken


# Each condition is a way of filming. Where its name says so, the animals also differ in size.
UNLIKE = "unlike animals"
CONDITIONS: dict[str, Callable[..., np.ndarray]] = {
    "exact": film,
    **{f"noise, {noise:.1%} of a step": partial(film, noise=noise) for noise in (0.005, 0.02, 0.05, 0.15)},
    **{f"whole pixels, {count} a step": partial(in_pixels, per_step=count) for count in (20, 6, 2)},
    UNLIKE: film,
    f"{UNLIKE}, tracks in pieces": in_pieces,
    "shaking camera": shaken,
    "repeated frames": repeated,
    "smoothed by the tracker": smoothed,
    "half the frame rate, noise, gaps": partial(film, every=2, noise=0.05, missing=0.05),
}
CLEAN = list(CONDITIONS)[:4]  # These have exact positions, or noise of up to 5%.


def arrows_of(positions: np.ndarray, box: float | None) -> dict[str, Arrow]:
    """As `fit_gamma` finds them with its defaults. So the radius is not the true one."""
    tracks = tracks_from_positions(positions % box if box else positions, TrackInfo(box=box))
    excerpt = Excerpt.of(tracks, choose_settings(tracks), EXCERPT_ROWS)
    steps = raw_steps(excerpt.windows, excerpt.settings)
    if reason := uncorrected_fault(track_notices(excerpt, steps)):
        return dict.fromkeys(ARROWS, Arrow(reason=reason))
    with np.errstate(all="ignore"):
        analysis = DirectionAnalysis(tracks, excerpt, position_noise(steps))
        return analysis.arrows(analysis.design)


def trials(family: str, mechanism: str, seed: int, conditions: Iterable[str] = CONDITIONS) -> Iterator[dict]:
    """A row per arrow and way of filming one school."""
    school = draw_school(family, mechanism, seed)
    swim_once = cache(partial(swim, seed=seed))
    camera_seed = zlib.crc32(f"{family} {mechanism} {seed}".encode())  # Each school gets a camera of its own.
    for condition in conditions:
        positions = swim_once(school._replace(unlike=0.25) if condition.startswith(UNLIKE) else school)
        seen = CONDITIONS[condition](positions, seed=camera_seed)
        for name, arrow in arrows_of(seen, school.box).items():
            truth = getattr(school, name)
            yield {
                "family": family,
                "mechanism": mechanism,
                "seed": seed,
                "condition": condition,
                "arrow": name,
                "present": truth != 0,
                "effect": arrow.effect,
                "se": arrow.se,
                "widened": max(arrow.widened),
                "claimed": bool(arrow.found) and (truth == 0 or truth * arrow.effect > 0),
                "denied": arrow.found is False,
                "reason": arrow.reason,
            }


def rate(flags: pd.Series) -> str:
    return f"{flags.sum()}/{len(flags)} ({flags.mean():.0%})" if len(flags) else "–"


def print_tables(table: pd.DataFrame) -> None:
    print("| Condition | Arrows found that do not exist | True arrows found | True arrows called absent |")
    print("|---|---|---|---|")
    for condition, rows in [*table.groupby("condition", sort=False), ("all", table)]:
        true, absent = rows[rows.present], rows[~rows.present]
        print(f"| {condition} | {rate(absent.claimed)} | {rate(true.claimed)} | {rate(true.denied)} |")

    clean = table[table.condition.isin(CLEAN)]
    families = table.family.unique()
    print(f"\nTrue arrows found, with noise of up to 5%:\n\n| Mechanism | {' | '.join(families)} |")
    print(f"{'|---' * (len(families) + 1)}|")
    for mechanism, rows in clean[clean.present].groupby("mechanism", sort=False):
        cells = (rows.claimed[rows.family == family] for family in families)
        print(f"| {mechanism} | {' | '.join(f'{cell.sum()}/{len(cell)}' for cell in cells)} |")

    absent = table[~table.present]
    print(f"\nAbsent arrows that are called absent: {rate(absent.denied)}")
    worst = absent.groupby(["condition", "arrow"]).claimed.mean().nlargest(3)
    print(f"\nThe highest rates of false claims for one arrow under one condition:\n{worst.to_string()}")
    # This is the source of the lower margin of speed → order.
    unsteered = absent.effect[(absent.arrow == "speed_to_order") & (absent.condition == "exact")]
    print(
        f"\nWhere steering ignores speed, 95% of the speed → order lie above {unsteered.quantile(0.05):.2f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--schools", type=int, default=4, help="for each family and mechanism")
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--save", help="a CSV file for the single trials")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.schools)
    cases = product((*FAMILIES, ONE_GROUP), MECHANISMS, seeds)
    table = pd.DataFrame(row for case in cases for row in trials(*case))
    if options.save:
        table.to_csv(options.save, index=False)
    print_tables(table)


if __name__ == "__main__":
    main()
