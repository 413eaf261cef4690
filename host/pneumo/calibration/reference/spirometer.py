"""The spirometer's signal, brought to L/s, inspiration positive, on the recording's clock."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage

from pneumo.analysis.breaths import find_breaths
from pneumo.analysis.filters import bridge_gaps, integrate, low_pass, resample, volume_from_flow
from pneumo.analysis.polarity import Leaning, upright_scores
from pneumo.analysis.spans import Spans
from pneumo.analysis.ventilation import select
from pneumo.arrays import Floats
from pneumo.calibration import channel_checks
from pneumo.calibration.filter_bank import slope
from pneumo.calibration.model import Clock, Output, ReferenceInfo
from pneumo.calibration.posture_stretches import tidal_volumes
from pneumo.calibration.reference.alignment import Match, find_matches, track_clock
from pneumo.calibration.volumes.cautions import LARGEST_BREATH_L
from pneumo.errors import InputError
from pneumo.recording import Breaths, Channel, Recording

# Litres, or litres a second, in each unit. The first of each kind is the one assumed.
UNITS: dict[Output, dict[str, float]] = {
    "flow": {"L/s": 1.0, "L/min": 1 / 60, "mL/s": 1e-3},
    "volume": {"L": 1.0, "mL": 1e-3},
}
_ADULT_BREATH_L = (0.17, 2.8)
_ADULT_RATE_BPM = 32.0
# Within one file, a smaller lag is the sensor's own and a larger one the recorder's.
SENSOR_LAG_S = 0.8
_SAME_FILE_LAG_S = 10.0
_UNRELATED_MISFIT = 0.6
# Short pieces of any two recordings can look alike by chance. So the misfit allowed to a partial
# overlap is its duration divided by this.
_CHANCE_S = 800.0
_PARTIAL_OVERLAP = 0.8
_EDGE_S = 0.5
_BLIP_S = 0.15


@dataclass(frozen=True)
class ReferenceOptions:
    """What the user knows of a reference. Whatever is None is found from the data."""

    sign: int | None = None
    lag_s: float | None = None
    drift_ppm: float | None = None

    def __post_init__(self) -> None:
        if self.sign not in (None, 1, -1):
            raise InputError(f"the reference's sign must be 1 or -1, not {self.sign!r}")
        if not math.isfinite(self.lag_s or 0):
            raise InputError(f"the lag must be a number of seconds, not {self.lag_s!r}")
        if not abs(self.drift_ppm or 0) <= 50_000:
            raise InputError(f"the drift must be within 50000 ppm, not {self.drift_ppm!r}")

    def taking(self, given: Mapping[str, Any]) -> tuple["ReferenceOptions", dict[str, Any]]:
        """Return these options with the given values of their fields, and the keywords left."""
        own = {name: value for name, value in given.items() if name in vars(self)}
        return replace(self, **own), {name: given[name] for name in given if name not in own}


@dataclass(frozen=True, eq=False)
class Guide:
    """A signal of the recording to align with, and what it may follow."""

    name: str
    values: Floats
    follows: Output = "volume"


@dataclass(frozen=True, eq=False)
class Reference:
    """Flow and volume on the recording's samples, NaN where the spirometer has none.

    `sensor_lag_s` is how far the sensor still trails them.
    """

    flow: Floats
    volume: Floats
    breaths: Breaths
    tidal_volume_l: Floats
    info: ReferenceInfo
    sensor_lag_s: float
    warnings: tuple[str, ...]


def reference_channel(source: Recording, separate: bool) -> tuple[Output, Channel]:
    """Return the spirometer's channel and what it measures, refusing one that cannot serve."""
    for kind in UNITS:
        if kind in source.channels:
            channel_checks.refuse_unfit(f"the reference {kind}", source.channels[kind])
            return kind, source.channels[kind]
    if separate:
        raise InputError("the reference has no flow or volume channel; name it with --flow")
    raise InputError(
        "there is no reference: the recording has no spirometer flow or volume; name its column "
        "with --flow, or its file with --reference"
    )


def lay_reference(
    source: Recording,
    guides: Sequence[Guide],
    rate_hz: float,
    options: ReferenceOptions,
    *,
    separate: bool,
    kept_lag_s: float = SENSOR_LAG_S,
) -> Reference:
    """Put the spirometer of `source` on the samples of the guides.

    Within one file, a lag up to `kept_lag_s` is left in place.
    """
    kind, channel = reference_channel(source, separate)
    flow = resample(_without_blips(channel), channel.rate_hz, rate_hz)
    flow = slope(flow, rate_hz) if kind == "volume" else flow
    breaths = _whole_breaths(flow, rate_hz)
    if len(breaths) < channel_checks.LEAST_BREATHS:
        raise InputError(f"the reference is too short or flat: it has {len(breaths)} whole breaths")
    offset = _offset(flow, rate_hz, breaths)
    unit, warnings = _choose_unit(kind, channel, breaths)
    flow = (flow - offset) * UNITS[kind][unit]

    cutoff_hz = breathing_band_hz(breaths)
    match, clock = _align(guides, flow, rate_hz, cutoff_hz, options, separate)
    if not separate and options.lag_s is None and abs(match.lag_s) <= kept_lag_s:
        clock = replace(clock, lag_s=0.0)
    # Matching the sensor would turn the spirometer over along with a sensor that is upside down.
    own = Leaning.of(upright_scores(Channel(integrate(flow, rate_hz), rate_hz), np.empty(0))).sign
    sign = options.sign or own or match.sign
    if options.sign is None and sign != match.sign:
        warnings.append(
            "the sensor falls on inspiration, going by the shape of the spirometer's breaths; if "
            f"that is wrong, give --reference-sign {match.sign}"
        )
    flow = sign * _on_clock(flow, rate_hz, clock, len(guides[0].values))
    breaths = _whole_breaths(flow, rate_hz)
    # Upside down, the offset was taken from peak to peak, which differ in height.
    rest_l_s = _offset(flow, rate_hz, breaths) if len(breaths) else 0.0
    flow -= rest_l_s
    volume = integrate(flow, rate_hz)
    info = ReferenceInfo(
        source.name, kind, unit, sign, offset * UNITS[kind][unit] + sign * rest_l_s, separate, clock
    )
    warnings += _remarks(info, options, breaths)
    sensor_lag_s = match.lag_s - clock.lag_s - match.anchor_s * (clock.stretch - 1)
    heights = tidal_volumes(volume, rate_hz, breaths)
    return Reference(flow, volume, breaths, heights, info, sensor_lag_s, tuple(warnings))


def breathing_band_hz(breaths: Breaths) -> float:
    """Return a cutoff that keeps the breaths' second harmonic, and at rest drops the heartbeat."""
    periods_s = breaths.end_s - breaths.onset_s
    return max(0.7, 2.5 / float(np.median(periods_s))) if len(periods_s) else 0.7


def _without_blips(channel: Channel) -> Floats:
    """Bridge the odd missing sample, which would otherwise void its whole breath."""
    gaps = Spans.where(np.isnan(channel.values), channel.rate_hz).lasting(_BLIP_S)
    return np.where(
        gaps.mask(len(channel.values), channel.rate_hz), np.nan, bridge_gaps(channel.values)
    )


def _whole_breaths(flow: Floats, rate_hz: float) -> Breaths:
    """Find the breaths, less those at an end of the signal, which may be cut short."""
    breaths = find_breaths(volume_from_flow(flow, rate_hz), rate_hz)
    unknown = Spans.where(np.r_[True, np.isnan(flow[1:-1]), True], rate_hz).widened(_EDGE_S)
    return select(breaths, unknown.overlap_s(breaths.onset_s, breaths.end_s) == 0)


def _offset(flow: Floats, rate_hz: float, breaths: Breaths) -> float:
    """Return the mean flow over whole breaths, which is zero for a true spirometer."""
    volume = bridge_gaps(integrate(flow, rate_hz))
    time_s = np.arange(len(flow)) / rate_hz
    gained = np.interp(breaths.end_s, time_s, volume) - np.interp(breaths.onset_s, time_s, volume)
    return float(gained.sum() / (breaths.end_s - breaths.onset_s).sum())


def _choose_unit(kind: Output, channel: Channel, breaths: Breaths) -> tuple[str, list[str]]:
    """Take the channel's unit, or litres if it has none, unless nobody breathes that much."""
    units = UNITS[kind]
    advice = f"give --flow-unit, one of {', '.join(units)}"
    unit = channel.unit or next(iter(units))
    if unit not in units:
        raise InputError(f"the reference {kind} is in {unit}, not in litres; if it is, {advice}")
    depth = float(np.median(breaths.amplitude))
    if depth * units[unit] <= LARGEST_BREATH_L:
        return unit, [] if channel.unit else [f"the reference has no unit and is taken as {unit}"]
    impossible = f"in {unit} the reference would have breaths of {depth * units[unit]:.0f} L"
    low, high = _ADULT_BREATH_L
    likely = [name for name, litres in units.items() if low <= depth * litres <= high]
    # An infant's breath in mL/s is as large a number as an adult's in L/min.
    adult = 60 / np.median(breaths.end_s - breaths.onset_s) <= _ADULT_RATE_BPM
    if len(likely) != 1 or not adult:
        raise InputError(f"{impossible}; {advice}")
    return likely[0], [f"{impossible}, so it is taken to be in {likely[0]}; if not, {advice}"]


def _align(
    guides: Sequence[Guide],
    flow: Floats,
    rate_hz: float,
    cutoff_hz: float,
    options: ReferenceOptions,
    separate: bool,
) -> tuple[Match, Clock]:
    expected_s = options.lag_s if separate or options.lag_s is not None else 0.0
    reach_s = _SAME_FILE_LAG_S if options.lag_s is None else 2 * SENSOR_LAG_S
    middle_s, reach_s = (0.0, math.inf) if expected_s is None else (expected_s, reach_s)
    smooth = _tamed(low_pass(flow, rate_hz, cutoff_hz))
    targets = {"volume": smooth, "flow": slope(smooth, rate_hz)}
    found = []
    for guide in guides:
        pair = (
            _tamed(slope(low_pass(guide.values, rate_hz, cutoff_hz), rate_hz)),
            targets[guide.follows],
        )
        matches = find_matches(*pair, rate_hz, (middle_s - reach_s, middle_s + reach_s))
        found += [(_cost(m, guide, expected_s), m, matches, pair) for m in matches]
    if not found:
        raise InputError("the recording and the reference overlap for too short a time to align")
    _, match, matches, pair = min(found, key=lambda entry: entry[0])
    shorter_s = min(np.isfinite(values).sum() for values in pair) / rate_hz
    by_chance = expected_s is None and match.overlap_s < _PARTIAL_OVERLAP * shorter_s
    if match.misfit > min(_UNRELATED_MISFIT, match.overlap_s / _CHANCE_S if by_chance else 1):
        names = " or ".join(dict.fromkeys(guide.name for guide in guides))
        raise InputError(
            f"the reference is unrelated to {names}: at the best lag it explains "
            f"{1 - match.misfit:.0%} of {match.overlap_s:.0f} s; if they are of the same breaths, "
            "give --lag"
        )
    clock = track_clock(*pair, rate_hz, match) if separate else Clock(match.lag_s)
    if options.drift_ppm is not None:
        lag_s = clock.lag_s + match.anchor_s * (clock.drift_ppm - options.drift_ppm) * 1e-6
        clock = Clock(lag_s, options.drift_ppm)
    if options.lag_s is not None:
        return match, replace(clock, lag_s=options.lag_s)
    return match, replace(clock, ambiguous=separate and any(m.rivals(match) for m in matches))


def _cost(match: Match, guide: Guide, expected_s: float | None) -> float:
    """Rank matches by misfit. Where regular breathing leaves a tie, the plainest reading wins."""
    cost = math.log(max(match.misfit, 0) + 0.01) - 0.5 * math.log(match.overlap_s)
    cost += 0.25 * (guide.follows == "flow") + 0.15 * (match.sign < 0)
    if expected_s is None:
        return cost
    away_s = abs(match.lag_s - expected_s)
    return cost + min(away_s, 1.0) + 0.05 * away_s


def _tamed(values: Floats) -> Floats:
    """Limit the spikes of steps and movement, which would outweigh the breaths."""
    if np.isnan(values).all():
        return values
    limit = 2 * np.nanpercentile(np.abs(values), 95)
    return np.asarray(np.clip(values, -limit, limit))


def _on_clock(flow: Floats, rate_hz: float, clock: Clock, count: int) -> Floats:
    places = (np.arange(count) - clock.lag_s * rate_hz) / clock.stretch
    moved: Floats = ndimage.map_coordinates(bridge_gaps(flow), [places], order=3, mode="nearest")
    moved[np.interp(places, np.arange(len(flow)), np.isnan(flow), 1, 1) > 0] = np.nan
    return moved


def _remarks(info: ReferenceInfo, options: ReferenceOptions, breaths: Breaths) -> Iterator[str]:
    lag_s = info.clock.lag_s
    if info.clock.ambiguous:
        yield (
            f"the lag is ambiguous: breathing is so regular that others fit as well as {lag_s:.2f} "
            "s; give it with --lag, or record a sigh or a breath-hold in both files"
        )
    if not info.separate_file and options.lag_s is None and abs(lag_s) > SENSOR_LAG_S:
        yield f"the reference lies {lag_s:.2f} s off the sensors in the same file, and was moved"
    if options.sign is None and len(breaths):
        rising = np.median((breaths.peak_s - breaths.onset_s) / (breaths.end_s - breaths.onset_s))
        if rising > 0.55:
            yield (
                "inspiration comes out longer than expiration; if the sensor falls on "
                f"inspiration, give --reference-sign {-info.sign}"
            )
