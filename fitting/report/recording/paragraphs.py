"""The methods and the results of one recording, as text that a user can paste into a paper.

The methods say what was done to this recording, and give no result. The results follow the verdicts: they
leave out every number that must not be quoted, and state the caveats of the others.
"""

from fishdata.measuring.settings import GIVEN
from fishdata.tracks.units import speed_unit
from fitting.estimation.bins import FULL_COUNT, MIN_COUNT
from fitting.report.common import verdicts
from fitting.report.common.rounding import number, p_value, percent, rounded, with_interval
from fitting.results.result import Result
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
    direction = result.diagnostics.direction
    has_arrows = direction and direction.n_samples and not direction_findings.is_uncontrolled(direction)
    arrows = direction_findings.headline(result, with_sizes=True) if has_arrows else ""

    if findings.has_faulty_tracks(result):
        return paragraph(
            "We could not estimate from this recording how speed depends on alignment, because "
            f"{verdicts.reasons(result.data_verdict)}.",
            findings.limits_of_verdict(result) if arrows else "",
            arrows,
        )
    if findings.is_doubted(result):
        law = f"We do not report the exponent of the power law, because {verdicts.reasons(result.verdict)}."
        caveats, models = verdicts.reasons(result.data_verdict), ""
    else:
        law = _fitted_law(result)
        caveats, models = verdicts.reasons(result.verdict), comparison_findings.headline(result)
    return paragraph(
        findings.claim(result),
        law,
        _speed_gain(result),
        f"These results should be read with caution, because {caveats}." if caveats else "",
        arrows,
        models,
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
    if options.get("velocity") or {"vx", "speed"} & info.columns.keys():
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
        sentences.append(
            f"Moves faster than {number(settings.max_speed)} {speed_unit(info)} were discarded as tracking "
            f"errors; this affected {counted(recording.cleaning.get('jumps', 0), 'position')}."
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
        reason = "We set this radius ourselves, instead of using fit-gamma's default."
        reason = paragraph(reason, _radius_in_natural_lengths(result))
    elif option is None:
        reason = (
            f"This radius was the {origin}, which is fit-gamma's default. It depends on the positions alone, "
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
    return f"{reason} On average, an individual had {others} others within it."


def _radius_in_natural_lengths(result: Result) -> str:
    """Relate the radius to the body length and to the animals' spacing, as far as those are known."""
    spacing, body_length = result.measures.get("nearest_distance"), result.recording.info.body_length
    lengths = {
        "body lengths": body_length,
        "times the mean distance to the nearest neighbor": spacing.mean if spacing else None,
    }
    multiples = [f"{number(result.radius / length, 2)} {name}" for name, length in lengths.items() if length]
    return f"It is {listed(multiples)}." if multiples else ""


def _fitting(result: Result) -> list[str]:
    sampling, is_used = result.sampling, result.modes.used
    sentences = [
        f"We divided χ into {len(is_used)} equal bins, and used the {is_used.sum()} that held at least "
        f"{MIN_COUNT} samples. The trend of speed within each bin was removed with a preliminary fit. The "
        "bin's most common speed, its mode, was then the maximum of a local cubic fit to the log density of "
        "the speeds.",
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
            "interval came from a jackknife over blocks of time."
        )
    return sentences


def _checking(result: Result) -> list[str]:
    checks = result.diagnostics
    sensitivity = checks.sensitivity
    refits = ["to the mean and median speeds", "with other weights for the bins"]
    for variants, field, wording in (
        (sensitivity.by_radius, "radius", "with radii of {low} to {high} {unit}"),
        (sensitivity.by_neighbors, "neighbors", "with {low} to {high} nearest neighbors"),
        (sensitivity.by_step, "step", "with steps of {low} to {high} frames"),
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
    if nearby := listed(findings.at_setting(result, fit) for fit in sensitivity.by_setting):
        sentences.append(f"We checked whether the trend of speed with χ also held {nearby}.")
    return sentences


def _fitted_law(result: Result) -> str:
    adequacy, surrogate = result.diagnostics.adequacy, result.diagnostics.surrogate
    power, floor = adequacy.laws["power"], adequacy.laws["floor"]
    gamma, interval = rounded(result.gamma, result.gamma_ci)
    v_max = with_interval(result.v_max, result.v_max_ci, speed_unit(result.recording.info))
    neighborhood = facts.neighborhood(result)
    sentences = [
        f"The rank correlation of speed and local polarization χ was {number(surrogate.correlation, 2)} "
        f"(p {p_value(surrogate.p_value)}, {counted(result.n_samples, 'sample')}).",
        findings.modes_in_words(result),
        f"The law v = v_M χ^γ gave γ = {gamma} ({f'95% interval {interval}; ' if interval else ''}"
        f"{neighborhood}) and v_M = {v_max}.",
        f"Its root-mean-square distance from the modes of speed was {percent(power.miss)} of the fastest "
        f"mode (test of lack of fit, p {p_value(power.p_value)}).",
    ]
    if adequacy.best == "floor":
        sentences.append(
            "A law with a floor, v = v_0 + (v_M − v_0) χ^γ, came closer, with a distance of "
            f"{percent(floor.miss)}."
        )
    return paragraph(*sentences, findings.scope(result))


def _speed_gain(result: Result) -> str:
    if not result.speed_gain:
        return findings.why_no_gain(result)
    gain, interval = rounded(*findings.speed_gain(result))
    return paragraph(
        f"The speed gain, which is the {findings.GAIN_MEANING}, was {gain}"
        f"{f' (95% interval {interval})' if interval else ''}.",
        findings.gain_elsewhere(result),
    )
