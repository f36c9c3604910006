"""Lays out one unit's offers of one service over a day."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple, assert_never

from loader.judging.periods import PERIODS
from loader.judging.protocol.display import FlagLane, PriceBand, PriceBandLane, RangeLane, StepLane
from loader.judging.verdict import Entry
from loader.offers.in_force import Stretch
from loader.portal.in_force.day_chart import DayChart, Lane, round_figures
from loader.reading.decimals import in_dollars, plain
from loader.reading.text import between

_FLAG, _STEP, _RANGE, _BANDS, _SOURCE = 22, 34, 60, 150, 20  # the lanes' heights
_LABEL_HEIGHT, _CHARACTER_WIDTH = 14, 7.5
_SHADES = 5
_PERIOD_WIDTHS = {"any": 5.5, "wide": 14}  # a period's least width in pixels, on a phone and on a wide screen


class Shape(NamedTuple):
    top: float
    height: float
    style: str
    label: str
    label_at: float  # the middle of its text


class DrawnStretch(NamedTuple):
    stretch: Stretch
    left: float
    width: float
    shapes: list[Shape]

    def labels(self) -> Iterator[tuple[Shape, str]]:
        """Each label that fits whole, and on which screens. One that is cut off would read as another number."""
        periods = self.stretch.last - self.stretch.first + 1
        for shape in (shape for shape in self.shapes if shape.label):
            length = len(shape.label) * _CHARACTER_WIDTH + 4
            level = [screen for screen, width in _PERIOD_WIDTHS.items() if periods * width >= length]
            upright = [screen for screen, width in _PERIOD_WIDTHS.items() if periods * width >= _LABEL_HEIGHT - 2]
            if level:
                yield shape, level[0]
            if upright and upright[:1] != level[:1] and shape.height >= length:
                yield shape, f"upright {upright[0]}" + " unless-wide" * bool(level)


class OfferChart(DayChart):
    def __init__(self, stretches: Sequence[Stretch], taken: Mapping[int, Decimal] | None = None) -> None:
        """`taken` is what a schedule takes of the offer, in MW by period. It is drawn over the price bands."""
        super().__init__()
        self.offer = stretches[0].offer
        self.price_scale: list[str] = []  # the prices that each shade stands for
        across = 100 / len(PERIODS)
        self.drawn = [
            DrawnStretch(each, (each.first - 1) * across, (each.last - each.first + 1) * across, [])
            for each in stretches
        ]
        display, service = self.offer.market.display, self.offer.entry.service
        self.title = display.title(service)
        for lane in display.lanes(service):
            match lane:
                case FlagLane():
                    self._flag(lane.title, lane.key)
                case StepLane():
                    self._step(lane.title, lane.key)
                case RangeLane():
                    self._range(lane.title, lane.low, lane.high)
                case PriceBandLane():
                    self._price_bands([lane.bands_of(entry) for entry, _ in self._each()], taken)
                case _:
                    assert_never(lane)
        self._source()

    def _each(self) -> Iterator[tuple[Entry, list[Shape]]]:
        return ((drawn.stretch.offer.entry, drawn.shapes) for drawn in self.drawn)

    def _flag(self, title: str, key: str) -> None:
        _, top, height = self.lane(title, _FLAG)
        for entry, shapes in self._each():
            style, label = ("yes", "Y") if entry.values[key] else ("no", "N")
            shapes.append(Shape(top, height, style, label, top + height / 2))

    def _step(self, title: str, key: str) -> None:
        self._bars(
            self.lane(title, _STEP), [(0, entry.values[key], str(entry.values[key])) for entry, _ in self._each()]
        )

    def _range(self, title: str, low: str, high: str) -> None:
        pairs = [(entry.values[low], entry.values[high]) for entry, _ in self._each()]
        self._bars(self.lane(title, _RANGE), [(low, high, f"{low}-{high}") for low, high in pairs])

    def _bars(self, lane: Lane, bars: list[tuple[int, int, str]]) -> None:
        most = max(1, *(high for _, high, _ in bars))
        scale, floor = lane.height / most, lane.top + lane.height
        self.ticks += [(floor, "0"), (lane.top, str(most))]
        for (low, high, label), (_, shapes) in zip(bars, self._each(), strict=True):
            height = max((high - low) * scale, 2)  # a zero is an offer too, so it shows
            top = min(floor - high * scale, floor - height)
            inside = height >= _LABEL_HEIGHT
            label_at = top + height / 2 if inside else top - 8 if top - _LABEL_HEIGHT >= lane.top else top + height + 8
            shapes.append(Shape(top, height, "value", label, label_at))

    def _price_bands(self, pairs: Sequence[Sequence[PriceBand]], taken: Mapping[int, Decimal] | None) -> None:
        """Each pair is as tall as its quantity, stacked from zero in order. Charging goes downwards."""
        if taken is not None:  # a bid's prices fall, but its cheapest pair is curtailed first
            pairs = [sorted(own, key=lambda pair: pair.price) for own in pairs]
        up, down = (
            max(sum((sign * p.quantity for p in own if sign * p.quantity > 0), Decimal(0)) for own in pairs)
            for sign in (1, -1)
        )
        reach = f"{plain(-down)} to {plain(up)} MW" + (", hatched: charging" if down else "")
        _, top, height = self.lane(f"Price bands, {reach}", _BANDS if up or down else _FLAG)
        scale = height / float(up + down or 1)
        zero = top + float(up) * scale if up or down else top + height
        self.ticks += [(zero - float(mw) * scale, plain(mw)) for mw in round_figures(-down, up)]
        self.trace({period: zero - float(mw) * scale for period, mw in (taken or {}).items()})
        shades = self._shades(sorted({pair.price for own in pairs for pair in own if pair.quantity > 0}))
        for own, (_, shapes) in zip(pairs, self._each(), strict=True):
            level = sum(float(pair.quantity) for pair in own if pair.quantity < 0)
            for price, quantity in own:
                level += abs(float(quantity))
                band_top, band_height = zero - level * scale, abs(float(quantity)) * scale
                label = in_dollars(price) if band_height >= _LABEL_HEIGHT else ""
                style = "charge" if quantity < 0 else f"band{shades[price]}"
                shapes.append(Shape(band_top, band_height, style, label, band_top + band_height / 2))
            if not own:
                shapes.append(Shape(min(zero, top + height - 2), 2, "value", "0 MW", max(zero - 9, top + 11)))

    def _shades(self, prices: list[Decimal]) -> dict[Decimal, int]:
        """Shares the different prices equally among the shades. On an even scale, one spike would pale all the rest."""
        count = min(_SHADES, len(prices))
        shades = {price: index * count // len(prices) for index, price in enumerate(prices)}
        for shade in range(count):
            own = [price for price in prices if shades[price] == shade]
            self.price_scale.append(between(in_dollars(own[0]), in_dollars(own[-1])))
        return shades

    def _source(self) -> None:
        _, top, height = self.lane(
            "Submission" + " (dashed: standing)" * any(entry.day for entry, _ in self._each()), _SOURCE
        )
        for number, run in itertools.groupby(self.drawn, lambda drawn: drawn.stretch.offer.submission):
            own = list(run)
            widest = max(own, key=lambda drawn: drawn.width)
            for drawn in own:
                style = "standing" if drawn.stretch.offer.entry.day else "source"
                drawn.shapes.append(Shape(top, height, style, f"#{number}" * (drawn is widest), top + height / 2))
