"""Synthetic recordings with known parameters, and a short way to compare them with the model."""

from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from fishdata.measuring.settings import MeasureSettings
from fishdata.tracks.container import TrackInfo, tracks_from_positions
from fitting.comparison.run import run_comparison
from model.running.simulation import simulate

RADIUS, V_MAX = 2.0, 0.1


def own_tracks(*, n=40, density=4.0, gamma=1.0, eta=0.8, steps=300, burn_in=300):
    box = RADIUS * np.sqrt(n * np.pi / density)
    return simulate(
        n=n, box=box, radius=RADIUS, v_max=V_MAX, gamma=gamma, eta=eta, steps=steps, burn_in=burn_in, seed=11
    )


def positions_of(tracks):
    return np.column_stack((tracks.x, tracks.y)).reshape(len(tracks.frames), -1, 2)


def with_more_frames(tracks, frames_per_step):
    """The same motion with more frames, by linear interpolation of the unwrapped paths."""
    path = np.unwrap(positions_of(tracks), period=tracks.box, axis=0)
    times = np.arange((len(path) - 1) * frames_per_step) / frames_per_step
    finer = np.apply_along_axis(lambda values: np.interp(times, np.arange(len(path)), values), 0, path)
    return tracks_from_positions(finer % tracks.box, tracks.info)


def wanderers(*, n, frames, side, speed, turn, seed=0, **info):
    """Individuals that ignore each other."""
    rng = np.random.default_rng(seed)
    angle = rng.uniform(0, 2 * np.pi, n) + rng.normal(0, turn, (frames, n)).cumsum(axis=0)
    moves = speed * np.dstack((np.cos(angle), np.sin(angle)))
    return tracks_from_positions(rng.uniform(0, side, (n, 2)) + moves.cumsum(axis=0), TrackInfo(**info))


def without_box(tracks):
    return replace(tracks, info=replace(tracks.info, box=None))


def compared(tracks, *, gamma=1.0, v_max=V_MAX, settings=None, **options):
    """The simulation's record, the comparison, and the warnings by code."""
    settings = settings or MeasureSettings(RADIUS)
    options = {"models": "model,control"} | options
    outcome = run_comparison(tracks, settings, gamma=gamma, v_max=v_max, **options)
    return outcome.simulation, outcome.comparison, {notice.code: notice.message for notice in outcome.notices}


def circling(*, n=12, frames=1500, seed=0, **info):
    """Individuals that follow the wall of a round tank of radius 10, in wavering lanes."""
    rng = np.random.default_rng(seed)
    lane, speed = lfilter([0.2], [1, -0.98], rng.normal(size=(2, frames, n)), axis=1)
    radius = 8 + 1.9 * np.tanh(lfilter([0.1], [1, -0.9], lane, axis=0) / 2)
    angle = rng.uniform(0, 2 * np.pi, n) + (0.1 * np.exp(0.2 * speed) / radius).cumsum(axis=0)
    return tracks_from_positions(
        radius[..., None] * np.dstack((np.cos(angle), np.sin(angle))), TrackInfo(**info)
    )
