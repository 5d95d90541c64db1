"""Facts about a result, in words: what was read, what cleaning did, and the code that repeats it."""

from typing import Any

from fishdata.measuring.blocks import CLEANING_LABELS
from fishdata.options.declaration import declared, given
from fishdata.options.recording import MeasureKeywords, ReadKeywords
from fishdata.tracks.container import TrackInfo
from fishdata.tracks.units import duration_in_seconds, speed_unit
from fitting.options import CompareKeywords
from fitting.report.common.rounding import number
from fitting.results.result import Result
from fitting.text import counted, with_origin


def duration(result: Result, frames: float) -> str:
    """Write a number of frames as in "12 frames (0.4 s)"."""
    text = counted(round(frames), "frame")
    return f"{text} ({number(frames / result.fps, 2 if frames < 100 else 3)} s)" if result.fps else text


def recording_length(result: Result) -> str:
    """Write the length of the recording, as in "5,730 frames in 234 s". The time includes empty frames."""
    recording = result.recording
    frames = counted(recording.n_frames, "frame")
    seconds = duration_in_seconds(recording.info, recording.first_frame, recording.last_frame)
    return f"{frames} in {number(seconds, 3)} s" if seconds else frames


def who(result: Result) -> str:
    """Say what was tracked, as in "100 tracks"."""
    if _lacks_ids(result):
        return f"up to {counted(result.recording.most_in_a_frame, 'detection')} a frame (without ids)"
    return counted(result.recording.n_individuals, "track")


def has_tracker_velocities(result: Result) -> bool:
    """Whether the fit used the velocities in the file, so that the step played no part in it."""
    columns = result.recording.info.columns
    is_in_file = result.provenance.options.get("velocity") or "vx" in columns or "speed" in columns
    # Velocity columns can also be read for their direction alone. The speeds then change with the step.
    v_max_by_step = {fit.v_max for fit in result.diagnostics.sensitivity.by_step}
    return bool(is_in_file) and len(v_max_by_step) <= 1


def radius(result: Result) -> str:
    return f"{number(result.radius, 4)} {result.unit}"


def neighborhood(result: Result) -> str:
    """Say who counts as a neighbor, as in "radius 5 cm" or "6 nearest neighbors in 3-D"."""
    nearest = result.settings.neighbors
    text = counted(nearest, "nearest neighbor") if nearest else f"radius {radius(result)}"
    return f"{text} in 3-D" if result.settings.dimensions == 3 else text


def neighborhood_with_origin(result: Result) -> str:
    """Add how a radius was chosen, as in "radius 5 cm (given)"."""
    origin = "" if result.settings.neighbors else f" ({result.settings.radius_origin})"
    return neighborhood(result) + origin


def frame_rate(info: TrackInfo) -> str:
    """Write the frame rate, if it is known, as in "30 fps (--fps)"."""
    return with_origin(info.origins, "fps", f"{info.fps:g} fps") if info.fps else ""


def scale(info: TrackInfo) -> str:
    """Write the scale that was applied, if any. Axes with different scales are written as "1920 × 1080"."""
    factors = " × ".join(f"{factor:g}" for factor in info.axis_scales or [info.scale] if factor)
    return (
        with_origin(info.origins, "scale", f"{factors} {info.unit} per unit of the file") if factors else ""
    )


def flow(result: Result) -> str:
    """Write the flow that was subtracted, if any, as in "(15, 0) cm/s"."""
    info = result.recording.info
    return f"({', '.join(f'{part:g}' for part in info.flow)}) {speed_unit(info)}" if info.flow else ""


def reading_facts(result: Result) -> dict[str, str]:
    """Return the rows of the table "What was read". Rows that do not apply are left out."""
    recording, settings, unit = result.recording, result.settings, result.unit
    info, nearest = recording.info, settings.neighbors
    tracks = f"{recording.n_individuals:,}, at most {recording.most_in_a_frame:,} in a frame"
    step = duration(result, settings.step)
    rows: dict[str, Any] = {
        "Format": info.format,
        "Columns": "; ".join(f"{role}: {column}" for role, column in info.columns.items()),
        "Tracks": who(result) if _lacks_ids(result) else tracks,
        "Frames": f"{recording.n_frames:,}, numbered {recording.first_frame} to {recording.last_frame}",
        "Frame rate": frame_rate(info) or "unknown, so speeds are per frame",
        "Times": info.origins.get("time"),
        "Unit of length": f"{unit} ({info.origins.get('unit', 'assumed')})",
        "Scale": scale(info) or "none applied",
        "Body length": info.body_length
        and with_origin(info.origins, "body_length", f"{number(info.body_length)} {unit}"),
        "Periodic box": info.box and with_origin(info.origins, "box", f"{info.box:g} {unit}"),
        "Flow subtracted": flow(result),
        "Dimensions": settings.dimensions == 3 and "3 (x, y and z)",
        "Neighbors": nearest and f"the {nearest} nearest",
        "Typical radius" if nearest else "Radius": f"{radius(result)} ({settings.radius_origin})",
        "Non-focal animals": ", ".join(settings.non_focal),
        "Velocities": "from the file" if has_tracker_velocities(result) else f"measured over {step}",
        "Mean neighbors": not nearest
        and f"{number(recording.mean_neighbors)}, counting the individual itself",
        "Mean χ": f"{recording.mean_chi:.2f}",
    }
    return {name: text for name, text in rows.items() if text}


def cleaning_facts(result: Result) -> dict[str, str]:
    """Return the settings of the cleaning, as rows of a table."""
    settings, unit = result.settings, speed_unit(result.recording.info)
    jump_limit = f"{number(settings.max_speed)} {unit}" if settings.max_speed else "none"
    rows = {
        "Jump limit": f"{jump_limit} ({settings.max_speed_origin})",
        "Gaps filled": f"up to {counted(settings.fill_gaps, 'frame')}" if settings.fill_gaps else "none",
        "Smoothing": f"over {settings.smooth} frames" if settings.smooth > 1 else "none",
    }
    if settings.wall_margin:
        rows["Wall margin"] = f"{number(settings.wall_margin)} {result.unit}"
    return rows


def cleaning_counts(result: Result) -> dict[str, int]:
    """Count the positions that each step of cleaning changed. Jumps are listed even if there were none."""
    counts = result.recording.cleaning
    return {CLEANING_LABELS.get(key, key): count for key, count in counts.items() if count or key == "jumps"}


def python_call(result: Result) -> str:
    """Write the Python code that repeats a result. It is shown where no command made the result."""
    paths = [source.path for source in result.provenance.inputs if source.path]
    reading = _changed_options(ReadKeywords, result)
    if paths:
        reading = _options_carried_by(result.recording.info, reading)
    if result.settings.dimensions == 3:
        reading["dimensions"] = 3
    source = repr(paths[0] if len(paths) == 1 else paths) if paths else "data"
    comment = "" if paths else "  # the same table or array"
    measuring = _changed_options(MeasureKeywords, result) | {"seed": result.seed}
    lines = [
        "import fishdata, fitting",
        f"tracks = fishdata.read_tracks({source}{_keywords(reading)}){comment}",
        f"result = fitting.fit_gamma(tracks{_keywords(measuring)})",
    ]
    if result.comparison:
        comparing = _changed_options(CompareKeywords, result)
        if result.simulation and result.simulation.seed != result.seed:
            comparing["seed"] = result.simulation.seed
        lines.append(f"result = fitting.compare(result, tracks{_keywords(comparing)})")
    return "\n".join(lines)


def _changed_options(keywords: Any, result: Result) -> dict[str, Any]:
    """Return those options of one group, such as `ReadKeywords`, that were not left at their defaults."""
    options = given(keywords, result.provenance.options)
    return {name: value for name, value in options.items() if value != declared(keywords)[name].default}


def _options_carried_by(info: TrackInfo, reading: dict[str, Any]) -> dict[str, Any]:
    """Add the options that went into tracks which were read first. The fit was never given those."""
    stated = [name for name in ("fps", "box", "scale", "unit") if info.origins.get(name) == f"--{name}"]
    options = {name: getattr(info, name) for name in stated} | reading
    if info.axis_scales:
        options["scale"] = info.axis_scales
    if info.flow:
        options["flow"] = info.flow
    return options


def _keywords(options: dict[str, Any]) -> str:
    return "".join(f", {name}={value!r}" for name, value in options.items())


def _lacks_ids(result: Result) -> bool:
    """Whether the file had no ids. Each of its rows is then read as an individual of its own."""
    return result.recording.n_individuals == result.recording.n_positions
