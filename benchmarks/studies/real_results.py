"""Print the tables of docs/real-results.md, and draw its figure of the golden shiners.

FOLDER holds the public recordings, under the paths in RECORDINGS.

python -m benchmarks.studies.real_results FOLDER [--figure docs/figures/real_shiners.png]
"""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import fishdata
import fitting
from fitting.diagnostics.direction.records import ARROWS, Arrow
from fitting.report.common.rounding import number, with_interval
from fitting.report.common.style import GREY, figure_style
from fitting.report.recording.direction_findings import answer
from fitting.report.recording.findings import has_faulty_tracks, is_doubted

_JACKDAWS = {"sheet": "tracks_filt", "columns": "id=1,x=2,y=3,z=4,time=5", "dimensions": 3, "unit": "m"}
SHINERS = "shiner-snapshots"
PAPER_RADIUS, PAPER_V_MAX = 15.5, 12  # These are the values in Fig. 1b of Mishra et al.
# Each recording has its path and the options needed to read it. All but the shiners get the automatic radius.
RECORDINGS = {
    "zebrafish-100": ("zebrafish-100", {"fps": 32}),
    "teelab-15": ("teelab-15", {"fps": 25}),
    "ayu-10": ("ayu-10", {}),
    "sunbleak-1024": ("sunbleak-1024/frames-1000-3399.npz", {"fps": 40}),
    SHINERS: (SHINERS, {"exclude": "id=cnt,id=PIKE", "fps": 1, "unit": "cm", "radius": PAPER_RADIUS}),
    "beetles-200": ("beetles-200", {"fps": 30}),
    "jackdaws, transit": ("jackdaws/transit_02.mat", _JACKDAWS),
    "jackdaws, mobbing": ("jackdaws/mob_05_p2.mat", _JACKDAWS),
    "mosquitoes": ("mosquitoes", {"dimensions": 3, "unit": "m"}),
    "zebrafish-5": ("zebrafish-5/zebrafish_video_tracked.csv", {"fps": 30}),
    "etroplus-60": ("etroplus-60", {"columns": "frame=1,x=3,y=4", "link": True, "fps": 1 / 0.12}),
    "idtrackerai, 8 fish": ("idtrackerai-v6", {}),
    "idtrackerai, 15 fish": ("idtrackerai-pickled/trajectories_with_points.npy", {}),
    "goats-gps": ("goats-gps", {}),
    "pedestrians": ("pedestrians", {}),
    **{
        name: (name, {})
        for name in ("fasttrack", "headerless-wide", "sleap", "trackmate", "trackr", "trex-locusts")
    },
}


def law_row(name: str, result: fitting.Result) -> list[str]:
    """Return the cells of a recording's row in the table of γ and the speed gain."""
    gamma = with_interval(result.gamma, result.gamma_ci) + (" †" if is_doubted(result) else "")
    gain = with_interval(result.speed_gain, result.speed_gain_ci) if result.speed_gain else "–"
    nearby = [each.speed_gain for each in result.diagnostics.sensitivity.by_setting if each.speed_gain]
    span = "–"
    if nearby:
        lowest, highest = f"{min(nearby):.2f}", f"{max(nearby):.2f}"
        span = lowest if lowest == highest else f"{lowest} to {highest}"
    codes = ", ".join(f"`{code}`" for code in result.data_verdict.reasons) or "none"
    return [
        name,
        number(result.radius),
        gamma,
        gain,
        span,
        f"**{codes}**" if has_faulty_tracks(result) else codes,
    ]


def arrow_cell(arrow: Arrow) -> str:
    """Return the report's answer for an arrow, with the effect if that is significant."""
    if arrow.effect is None:
        return "–"
    if not arrow.found:
        return answer(arrow)
    text = f"{answer(arrow)}: {with_interval(arrow.effect, arrow.ci)}"
    return f"**{text}**" if answer(arrow) == "found" else text


def print_table(header: list[str], rows: list[list[str]]) -> None:
    print(f"| {' | '.join(header)} |\n{'|---' * len(header)}|")
    print("".join(f"| {' | '.join(row)} |\n" for row in rows))


def print_ring_study(folder: Path) -> None:
    """Print how many of the trials get each verdict, each warning and each answer."""
    counts: Counter[str] = Counter()
    for path in sorted(folder.glob("*.txt.gz")):
        result = fitting.fit_gamma(path, fps=15)
        counts.update([f"verdict {result.verdict.level}", f"data_verdict {result.data_verdict.level}"])
        counts.update(f"{notice.severity} {notice.code}" for notice in result.warnings)
        counts.update(
            f"{name} {answer(arrow)}" for name, arrow in result.diagnostics.direction.arrows.items()
        )
    print_table(["Ring trials with", "Count"], [[name, str(count)] for name, count in sorted(counts.items())])


def draw_shiners(result: fitting.Result, path: Path) -> None:
    """Draw the main figure, with the paper's law for a few γ laid over it."""
    with figure_style():
        axes = Figure((6.4, 4.2)).add_subplot()
        result.plot(axes)
        chi = np.linspace(0, 1, 101)
        for gamma, power, dashes in ((1, "", ":"), (2, "²", "-."), (6, "⁶", "-")):
            axes.plot(chi, PAPER_V_MAX * chi**gamma, dashes, color=GREY, label=f"{PAPER_V_MAX} χ{power}")
        axes.legend(loc="upper left")
        axes.figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--figure", type=Path)
    options = parser.parse_args()
    laws, arrows = [], []
    for name, (path, reading) in RECORDINGS.items():
        try:
            result = fitting.fit_gamma(options.folder / path, **reading)
        except (fishdata.InputError, fishdata.InsufficientDataError) as error:
            print(f"Not fitted: {error}")
            continue
        laws.append(law_row(name, result))
        cells = [arrow_cell(arrow) for arrow in result.diagnostics.direction.arrows.values()]
        if set(cells) != {"–"}:
            arrows.append([name, *cells])
        if name == SHINERS and options.figure:
            draw_shiners(result, options.figure)
    columns = ["Radius", "γ", "Speed gain", "Gain at nearby settings", "Warnings about the tracks"]
    print_table(["Recording", *columns], laws)
    print_table(["Recording", *ARROWS.values()], arrows)
    print_ring_study(options.folder / "zebrafish-ring")


if __name__ == "__main__":
    main()
