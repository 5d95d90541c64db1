"""Compare one statistic between the recording and each model.

A *source* is the recording, a part of it, or a model. Each model's distance from its *target* is set against
a tolerance, which is the distance that chance would give plus a margin that is too small to matter. The
target is the whole recording, or the held-out part of it for a model that has learned from the rest.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.describing.measures import LENGTH, TIME
from fishdata.numerics import significant
from fishdata.statistics.binned_sums import Binned
from fishdata.statistics.intervals import mean_and_spread, student
from fishdata.statistics.quantiles import quantile_bin

from .models.base import ComparedSums, ComparisonSetup, SimulatedModel
from .records import Statistic, StatisticValue
from .statistics.catalog import LAG, MAP_CELLS, StatisticDefinition, value_bounds
from .statistics.distances import (
    BOUNDED_MARGIN,
    MIN_COUNT,
    RELATIVE_MARGIN,
    choose_distance,
    null_quantile,
    resample,
)
from .statistics.tally import RUNS

MAX_SHOWN_BINS = 40
SHOWN_SHARE = 0.995  # The bins that are shown hold this share of every source.
LARGE_GAP = 4  # A distance of so many margins is never called a match, whatever chance allows.
# These significant digits keep the stored result small, and are still more than anything is known to. The
# places of the bins get the most, since widths are computed from their differences.
BIN_DIGITS, VALUE_DIGITS, MAP_DIGITS = 6, 4, 3
_Y_LABELS = {
    "distribution": "probability density",
    "shares": "share of the time",
    "map": "share of neighbors",
}


@dataclass(frozen=True, eq=False)
class _SourceSums:
    """The sums of one statistic for one source."""

    total: Binned
    resamples: Binned  # Bootstrap resamples of the total show how well it is known.
    replicates: Binned  # These are other recordings that the source could have given.
    independent: int  # the number of blocks or runs

    @classmethod
    def of_blocks(cls, blocks: Binned, seed: int) -> "_SourceSums":
        resamples = resample(blocks, seed)
        return cls(blocks.pooled(), resamples, resamples, len(blocks.counts))

    @classmethod
    def of_runs(cls, stretches: Binned, seed: int) -> "_SourceSums":
        return cls(stretches.pooled(), resample(stretches.merged(RUNS), seed), stretches, RUNS)

    def interval(self, measure: Callable[[Binned], Floats], bounds: tuple[float, float]) -> list[Floats]:
        """The measure of the total, and the two limits of its 95% interval."""
        center, spread = measure(self.total), mean_and_spread(measure(self.replicates))[1]
        # Resamples of n blocks vary too little by about 1/n, and so do stretches around the mean of n runs.
        half_width = student(self.independent) * spread * math.sqrt(1 + 1 / max(self.independent - 1, 1))
        return [center, np.clip(center - half_width, *bounds), np.clip(center + half_width, *bounds)]


class StatisticComparison:
    """One statistic of all sources. `record` gives what is stored of it."""

    def __init__(
        self,
        definition: StatisticDefinition,
        sums: ComparedSums,
        models: dict[str, SimulatedModel],
        setup: ComparisonSetup,
    ) -> None:
        self.definition, self.sums, self.models, self.setup = definition, sums, models, setup
        self.factor = setup.units.factor(definition.dimension)
        self.data = _SourceSums.of_blocks(sums.data[definition.name], setup.seed)
        self.simulated = {
            name: _SourceSums.of_runs(
                sums.ensembles[name].tally[definition.name], setup.seed + 1 + model.rank
            )
            for name, model in models.items()
        }
        self.distance = choose_distance(definition, sums.bins, self.data.total)
        # The scale is the statistic's usual size, or 1 if it is a share or a correlation.
        if definition.dimension.bounded:
            self.scale, self.margin = 1.0, BOUNDED_MARGIN
        else:
            total = self.data.total
            self.scale = float(Binned(total.counts, np.abs(total.sums)).overall_mean())
            self.margin = RELATIVE_MARGIN * self.scale
        if sums.split_data:
            blocks, split = sums.split_data[definition.name], setup.split
            self.held_out = _SourceSums.of_blocks(blocks.take(split.is_held), setup.seed)
            self.learned_from = _SourceSums.of_blocks(blocks.take(~split.is_held), setup.seed)
            held = split.random_splits(setup.seed)
            between_parts = self.distance(blocks.weighted(held), blocks.weighted(1 - held))
            self.chance_between_parts = null_quantile(between_parts, split.n_stretches)
        self.first_bins, self.stop_bin, self.edges = self._choose_shown_bins()

    def _target(self, name: str) -> _SourceSums:
        """What the model of that name is judged on."""
        return self.held_out if self.models[name].learns else self.data

    def _resampled_distances(self, name: str) -> Floats:
        """The model's distance from its target, in each bootstrap resample of both."""
        return self.distance(self._target(name).resamples, self.simulated[name].resamples)

    def record(self) -> Statistic:
        """Judge each model against the data and against its yardstick, and label the axes."""
        definition, units = self.definition, self.setup.units
        values = {name: self._judge_model(name) for name in self.models}
        for name, model in self.models.items():
            if main := model.yardstick_for:
                lead = self._resampled_distances(name) - self._resampled_distances(main)
                values[main] = replace(values[main], against_yardstick=_judge_lead(lead, self.margin))
        chosen = {name: value for name, value in values.items() if self.models[name].is_selectable}
        held_out = None
        if self.sums.split_data:
            held_out = self._judge(self.held_out, self.learned_from, self.chance_between_parts)

        lag = f"{self.sums.bins.turn_lag * units.factor(TIME):.3g} {units.name(TIME)}"
        x_label = units.label(definition.x.label.format(lag=lag), definition.x.dimension)
        x = self.edges if definition.x is LAG else (self.edges[:-1] + self.edges[1:]) / 2
        edges = self.edges if definition.kind == "distribution" else np.empty(0)
        if definition.kind == "map":
            x_label = units.label("distance ahead", LENGTH)
            edges = np.linspace(-1, 1, MAP_CELLS + 1) * self.sums.bins.map_reach * units.radius
        y = definition.y
        return Statistic.of_models(
            name=definition.name,
            title=definition.title,
            kind=definition.kind,
            note=definition.note,
            unit=units.name(definition.dimension),
            x_label=x_label,
            y_label=units.label(y.label, y.dimension) if y else _Y_LABELS[definition.kind],
            x=_compact(x, BIN_DIGITS),
            edges=_compact(edges, BIN_DIGITS),
            data=self._estimate(self.data),
            models=chosen,
            held_out=held_out,
            categories=definition.categories,
            yardsticks={name: value for name, value in values.items() if name not in chosen},
        )

    def _judge_model(self, name: str) -> StatisticValue:
        """The chances on the two sides are independent, so they add in quadrature."""
        model, source = self.models[name], self.simulated[name]

        def chance(side: _SourceSums, variants: Binned) -> float:
            """How far from its own total these variants of a source usually stay."""
            return null_quantile(self.distance(variants, side.total), side.independent)

        if model.learns:
            # The random splits show how recordings vary, so the model adds only the error of its total.
            chances = self.chance_between_parts, chance(source, source.resamples)
        else:
            chances = chance(self.data, self.data.replicates), chance(source, source.replicates)
        value = self._judge(source, self._target(name), math.hypot(*chances))
        return replace(value, role=model.role(self.definition.name))

    def _judge(self, source: _SourceSums, target: _SourceSums, chance: float) -> StatisticValue:
        """A source's values, and whether it agrees with a target from which ``chance`` might separate it."""
        distance, tolerance = float(self.distance(target.total, source.total)), chance + self.margin
        return replace(
            self._estimate(source),
            distance=distance * self.factor,
            tolerance=tolerance * self.factor,
            agrees=None if math.isnan(distance) else distance <= tolerance,
            decisive=not LARGE_GAP * self.margin < distance <= tolerance,
        )

    def _estimate(self, source: _SourceSums) -> StatisticValue:
        """A source's values with their intervals, before it is compared with anything."""
        bounds = value_bounds(self.definition)
        mean, low, high = math.nan, math.nan, math.nan
        if self.definition.kind == "distribution":
            mean, low, high = (float(x) * self.factor for x in source.interval(Binned.overall_mean, bounds))
            bounds = (0, math.inf)  # of the density
        digits = MAP_DIGITS if self.definition.kind == "map" else VALUE_DIGITS
        values, below, above = (_compact(x, digits) for x in source.interval(self._shown_values, bounds))
        return StatisticValue(mean, (low, high), values, below, above, math.nan, math.nan, None)

    def _shown_values(self, binned: Binned) -> Floats:
        """The curve, the density or the shares in the bins that are shown, in the recording's units."""
        merged = Binned(*(np.add.reduceat(x[..., : self.stop_bin], self.first_bins, axis=-1) for x in binned))
        if self.definition.y:
            return merged.means(MIN_COUNT) * self.factor
        total = binned.counts.sum(axis=-1, keepdims=True)
        return merged.counts / np.where(total > 0, total, np.nan) / np.diff(self.edges)

    def _choose_shown_bins(self) -> tuple[Ints, int, Floats]:
        """Merge the fine bins into a few that can be shown.

        Returns the first fine bin of each, the fine bin after the last, and their edges in the recording's
        unit. A curve against time has its lags in place of edges.
        """
        x, bins = self.definition.x, self.sums.bins
        factor = self.setup.units.factor(x.dimension)
        if x is LAG:
            return np.arange(len(bins.lags)), len(bins.lags), bins.lags * factor
        axis = x.axis(bins.extent)
        stop = axis.bins
        if not x.dimension.bounded:
            # The models that learn are left out, so that the bins are the same with and without them.
            tuned = [source for name, source in self.simulated.items() if not self.models[name].learns]
            stop = 1 + max(int(quantile_bin(each.total.counts, SHOWN_SHARE)) for each in (self.data, *tuned))
        width = 1 if self.definition.kind == "map" else math.ceil(stop / MAX_SHOWN_BINS)
        marks = np.arange(0, stop + width, width)
        return marks[:-1], int(marks[-1]), (axis.start + axis.width * marks) * factor


def _judge_lead(lead: Floats, margin: float) -> str:
    """Whether a model is "better" or "worse" than its yardstick, or "neither".

    ``lead`` has bootstrap resamples of the yardstick's distance less the model's. It must exceed both the
    margin and chance. The two were calibrated apart, and resampling their runs does not show the chance in
    that, so the usual 95% limit is doubled.
    """
    mean, spread = map(float, mean_and_spread(lead))
    if not abs(mean) > max(2 * student(RUNS) * spread, margin):
        return "neither"
    return "better" if mean > 0 else "worse"


def _compact(values: Floats, digits: int) -> Floats:
    return np.array([significant(value, digits) for value in values])
