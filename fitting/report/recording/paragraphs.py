"""The methods and the results of one recording, as text that a user can paste into a paper.

The methods say what was done to this recording, and give no result. The results follow the verdicts: they
leave out every number that must not be quoted, and state the caveats of the others.
"""

from fishdata.measuring.settings import GIVEN
from fishdata.notices import warning_kind
from fishdata.tracks.units import speed_unit
from fitting.estimation.bins import FULL_COUNT, MIN_COUNT
from fitting.report.common import verdicts
from fitting.report.common.rounding import number, p_value, percent, rounded, with_interval
from fitting.results.result import Result
from fitting.results.verdict import judge_data
from fitting.text import counted, listed, paragraph

from . import comparison_findings, direction_findings, facts, findings, school_findings

_SOURCE = "Mishra, Tunstrøm, Couzin and Huepe, arXiv:1202.3495"


def methods_paragraphs(result: Result) -> list[str]:
    """Return a paragraph each on the tracks, χ, the fit, its checks, the direction and each model."""
    topics = (
        _preparing_tracks(result) + _measuring_velocities(result),
        _measuring_chi(result),
        _fitting(result),
        _checking(result),
        direction_findings.methods(result),
        comparison_findings.methods(result),
        school_findings.methods(result),
    )
    return [paragraph(*sentences) for sentences in topics if sentences]


def results_paragraph(result: Result) -> str:
    """Return the results. A caveat follows the numbers that it concerns, so those of the tracks come last."""
    tracks = result.data_verdict
    arrows = direction_findings.headline(result, with_sizes=True) if _has_arrows(result) else ""
    if findings.has_faulty_tracks(result):
        failure = (
            "We could not estimate from this recording how speed depends on alignment, because "
            f"{verdicts.reasons(tracks.reasons)}."
        )
        if not direction_findings.has_an_answer(result):
            return failure
        # The verdict on the tracks names only their grave faults, but the arrows need their caveats too.
        cautions = [each for each in result.warnings if each.severity == "caution"]
        caveats = _caution("These results", judge_data(cautions).reasons)
        return paragraph(failure, findings.limits_of_verdict(result), arrows, caveats)

    if findings.is_doubted(result):
        reasons = verdicts.reasons(result.verdict.reasons)
        law, models = f"We do not report the exponent γ of the power law, because {reasons}.", ""
    else:
        law, models = _fitted_law(result), _simulations(result)
    return paragraph(
        findings.claim(result),
        _correlation(result),
        _speed_gain(result),
        law,
        arrows,
        models,
        _caution("All of these results", tracks.reasons),
    )


def as_text(result: Result) -> str:
    """Return the methods and the results under their headings, with each paragraph on one line."""
    return "\n\n".join(["Methods", *methods_paragraphs(result), "Results", results_paragraph(result)]) + "\n"


def _preparing_tracks(result: Result) -> list[str]:
    recording, settings, options = result.recording, result.settings, result.provenance.options
    space = " in three dimensions" if settings.dimensions == 3 else ""
    rate = f" at a frame rate of {result.fps:g} Hz" if result.fps else ""
    sentences = [
        f"We analyzed {facts.who(result)}{space} over {counted(recording.n_frames, 'frame')}{rate} with "
        f"fit-gamma {result.provenance.versions.get('fit-gamma', '')}."
    ]
    if "lon" in recording.info.columns:
        sentences.append("Longitude and latitude were projected stereographically to meters.")
    if excluded := options.get("exclude"):
        sentences.append(f"Rows with {excluded} were left out.")
    if options.get("frames") or options.get("seconds"):
        sentences.append(f"Only frames {recording.first_frame} to {recording.last_frame} were used.")
    if confidence := options.get("min_confidence"):
        sentences.append(f"Points that were tracked with a confidence below {confidence:g} were left out.")
    if options.get("interpolate"):
        sentences.append("Each individual's positions were interpolated linearly to common times.")
    if options.get("link"):
        sentences.append("Detections were linked into tracks with trackpy.")
    if settings.fill_gaps:
        sentences.append(f"Gaps of up to {counted(settings.fill_gaps, 'frame')} were filled linearly.")
    if settings.smooth > 1:
        sentences.append(f"Positions were averaged over a centered window of {settings.smooth} frames.")
    if settings.non_focal:
        sentences.append(
            f"We treated {counted(len(settings.non_focal), 'individual')} as non-focal: such an individual "
            "counts as a neighbor of the others, but its own motion enters no fit and no mean."
        )
    return sentences


def _measuring_velocities(result: Result) -> list[str]:
    recording, settings, options = result.recording, result.settings, result.provenance.options
    info = recording.info
    if facts.has_tracker_velocities(result):
        sentences = ["Velocities were those that the tracker reported."]
    else:
        clock = ", divided by the differences of the timestamps" if "time" in info.origins else ""
        sentences = [f"Velocities were forward differences over {counted(settings.step, 'frame')}{clock}."]
    if options.get("body_axis"):
        sentences.append("Headings followed the body axis.")
    elif options.get("heading") or "heading" in info.columns:
        sentences.append("Headings were those that the tracker reported.")
    if info.flow:
        sentences.append(f"A uniform flow of {facts.flow(result)} was subtracted from every velocity.")
    if settings.max_speed:
        jumps = recording.cleaning.get("jumps", 0)
        outcome = f"this removed the speed of {counted(jumps, 'position')}" if jumps else "none occurred"
        sentences.append(
            f"Moves faster than {number(settings.max_speed)} {speed_unit(info)} were taken to be tracking "
            f"errors; {outcome}."
        )
    return sentences


def _measuring_chi(result: Result) -> list[str]:
    settings, box, unit = result.settings, result.recording.info.box, result.unit
    if settings.neighbors:
        members = f"that individual and its {counted(settings.neighbors, 'nearest neighbor')}"
    else:
        members = f"all individuals within {facts.radius(result)} of it, itself included"
    space = f", in a periodic box of side {box:g} {unit}" if box else ""
    margin = settings.wall_margin
    wall = f" and lay more than {number(margin)} {unit} from the wall" if margin else ""
    return [
        f"The local polarization χ of an individual was the length of the mean unit heading of {members}"
        f"{space}. It is 1 when all head the same way, and near 0 when their headings cancel.",
        _why_this_neighborhood(result),
        f"A sample is one individual in one frame. We kept the {result.n_samples:,} samples that had a speed "
        f"and at least two headings in their neighborhood{wall}.",
    ]


def radius_was_given(result: Result) -> bool:
    """Whether the user typed the radius as a length, in which case only the user knows the reason for it."""
    return result.settings.radius_origin == GIVEN and not result.settings.neighbors


def _why_this_neighborhood(result: Result) -> str:
    """Say how the neighborhood was chosen, and give the numbers by which a reader can judge it."""
    origin, option = result.settings.radius_origin, result.provenance.options.get("radius")
    if result.settings.neighbors:
        return (
            "With a fixed number of neighbors, crowding cannot lower χ merely by adding more headings. The "
            f"farthest neighbor was typically {facts.radius(result)} away."
        )
    if radius_was_given(result):
        reason = f"We chose this radius{_radius_in_natural_lengths(result)}."
    elif option is None:
        reason = (
            f"fit-gamma chose this radius as the {origin}. That rule depends on the positions alone, "
            "and is meant to take in an individual's immediate neighbors rather than the whole group."
        )
    elif isinstance(option, str):  # It was given in body lengths, as in "3bl".
        reason = f"We set this radius to {origin}, so that it scales with the size of the animals."
    else:  # A study passes its shared radius to each fit as a number.
        reason = (
            "fit-gamma chose this radius from the spacing of the individuals in the whole study. The "
            "recordings share it, so that their values of γ can be compared."
        )
    others = number(result.recording.mean_neighbors - 1, 2)
    return f"{reason} On average, an individual had {others} others within this radius."


def _radius_in_natural_lengths(result: Result) -> str:
    """Return a clause that relates the radius to the body length and the spacing, if those are known."""
    spacing, body_length = result.measures.get("nearest_distance"), result.recording.info.body_length
    lengths = {
        "body lengths": body_length,
        "times the mean distance to the nearest neighbor": spacing.mean if spacing else None,
    }
    multiples = [f"{number(result.radius / length, 2)} {name}" for name, length in lengths.items() if length]
    return f", which is {listed(multiples)}" if multiples else " ourselves"


def _fitting(result: Result) -> list[str]:
    sampling, is_used = result.sampling, result.modes.used
    sentences = [
        f"We divided χ into {len(is_used)} equal bins, and used those that held at least {MIN_COUNT} "
        f"samples ({is_used.sum()} bins). The trend of speed within each bin was removed with a preliminary "
        "fit. The bin's most common speed, its mode, was then the maximum of a local cubic fit to the log "
        "density of the speeds.",
        f"We fitted the law v = v_M χ^γ ({_SOURCE}) to the modes by least squares, without taking "
        f"logarithms. Bins of {FULL_COUNT} samples or more had equal weights, and the others had "
        "proportionally less.",
        f"The 95% intervals came from {sampling.resamples:,} bootstrap resamples of {sampling.blocks} blocks "
        f"of about {counted(sampling.block_frames, 'frame')}, each with all individuals. They were widened "
        "for the finite number of blocks and the correlation between them.",
    ]
    if result.speed_gain:
        sentences.append(
            f"As a measure that assumes no law, we computed the speed gain: the {findings.GAIN_MEANING}. Its "
            "interval came from the standard error of its logarithm, for which we took the larger of a "
            "jackknife and a bootstrap estimate over blocks of time."
        )
    return sentences


def _checking(result: Result) -> list[str]:
    checks = result.diagnostics
    sensitivity = checks.sensitivity
    by_step = [] if facts.has_tracker_velocities(result) else sensitivity.by_step
    refits = ["to the mean and median speeds", "with other weights for the bins"]
    for variants, field, wording in (
        (sensitivity.by_radius, "radius", "with radii of {low} to {high} {unit}"),
        (sensitivity.by_neighbors, "neighbors", "with {low} to {high} nearest neighbors"),
        (by_step, "step", "with steps of {low} to {high} frames"),
    ):
        if values := [getattr(fit, field) for fit in variants]:
            refits.append(wording.format(low=number(min(values)), high=number(max(values)), unit=result.unit))
    shifts = counted(checks.surrogate.shifts, "circular shift")
    sentences = [
        f"We tested the rank correlation of speed and χ against {shifts} of the speeds in time, and "
        "the law's lack of fit against the bootstrap resamples.",
        "We compared the law with constant speed and with a law that has a floor, by cross-validation over "
        f"{checks.adequacy.folds} stretches of time.",
        f"To see how much our choices matter, we also fitted the law {listed(refits)}.",
    ]
    if nearby := listed(findings.at_setting(result, fit) for fit in findings.nearby_fits(result)):
        sentences.append(f"We checked whether the trend of speed with χ also held {nearby}.")
    if checks.positions_used < result.recording.n_positions:
        sentences.append(
            "The rank correlation and the fits with other neighborhoods and steps used "
            f"{checks.positions_used:,} positions, from stretches spread evenly over the recording."
        )
    return sentences


def _has_arrows(result: Result) -> bool:
    """Whether the direction was estimated, and with the controls that any claim about it needs."""
    direction = result.diagnostics.direction
    return bool(direction and direction.n_samples and not direction_findings.is_uncontrolled(direction))


def _caution(subject: str, codes: list[str]) -> str:
    return f"{subject} should be read with caution, because {verdicts.reasons(codes)}." if codes else ""


def _estimate(value: float, interval: tuple[float, float]) -> str:
    text, span = rounded(value, interval)
    return f"{text} (95% interval {span})" if span else text


def _correlation(result: Result) -> str:
    """Give the rank correlation, after the neighborhood and the step on which every later number depends."""
    surrogate, nearest = result.diagnostics.surrogate, result.settings.neighbors
    neighborhood = (
        f"among {counted(nearest, 'nearest neighbor')}" if nearest else f"within {facts.radius(result)}"
    )
    step = ""
    if not facts.has_tracker_velocities(result):
        step = f" and velocities over {facts.duration(result, result.settings.step)}"
    return (
        f"With local polarization χ measured {neighborhood}{step}, the rank correlation of speed and χ was "
        f"{number(surrogate.correlation, 2)} (p {p_value(surrogate.p_value)})."
    )


def _speed_gain(result: Result) -> str:
    if not result.speed_gain:
        return findings.why_no_gain(result)
    gain = _estimate(*findings.speed_gain(result))
    return paragraph(
        f"The speed gain, which is the {findings.GAIN_MEANING}, was {gain}.", findings.gain_elsewhere(result)
    )


def _fitted_law(result: Result) -> str:
    adequacy = result.diagnostics.adequacy
    power, floor = adequacy.laws["power"], adequacy.laws["floor"]
    estimates = [f"γ = {_estimate(result.gamma, result.gamma_ci)}"]
    if not findings.is_v_max_doubted(result):
        estimates.append(
            f"v_M = {with_interval(result.v_max, result.v_max_ci, speed_unit(result.recording.info))}"
        )
    sentences = [
        findings.range_of_modes(result),
        f"Fitting the power law v = v_M χ^γ to the most common speeds gave {listed(estimates)}.",
        f"The law's root-mean-square error was {percent(power.miss)} of the highest of those speeds (test of "
        f"lack of fit, p {p_value(power.p_value)}).",
        findings.rival_law(result),
    ]
    if adequacy.best == "floor":
        sentences.append(
            f"A law with a floor, v = v_0 + (v_M − v_0) χ^γ, had an error of {percent(floor.miss)}."
        )
    return paragraph(*sentences, findings.scope(result), _caution("The fit", findings.caveats_of_law(result)))


def _simulations(result: Result) -> str:
    """Say how the models fared, and name what went wrong in simulating them."""
    if not result.comparison:
        return ""
    codes = [each.code for each in result.warnings if warning_kind(each.code).topic == "comparison"]
    codes = [
        code for code in dict.fromkeys(codes) if code != "no-school"
    ]  # The text mentions no school then.
    return paragraph(comparison_findings.headline(result), _caution("The simulations", codes))
