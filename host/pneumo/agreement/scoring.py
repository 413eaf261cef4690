"""Scoring what `analyze` gives against a spirometer."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from pneumo.agreement import measures
from pneumo.agreement.experiment import run_experiment
from pneumo.agreement.measures import Pairs, mean, sd
from pneumo.agreement.minute_volume import RejectionCurve, regression_r2, rejection_curve
from pneumo.agreement.pairing import Paired, pair_up
from pneumo.analysis.spans import Spans
from pneumo.calibration import Calibration
from pneumo.calibration.channel_checks import digest
from pneumo.calibration.file import GivenCalibration, as_calibration
from pneumo.calibration.reference.spirometer import (
    SENSOR_LAG_S,
    UNITS,
    Guide,
    ReferenceOptions,
    lay_reference,
    reference_channel,
)
from pneumo.calibration.request import refuse_bad_span
from pneumo.errors import InputError
from pneumo.formats.reading import GivenRecording, as_recordings
from pneumo.pipeline import Analysis, analyze
from pneumo.recording import Recording
from pneumo.recording.display import Brief
from pneumo_shared import VERSION

_NOTABLE_SHARE = 0.1
_SHOWN = ("flow_r2", "tidal_volume_error_pct", "minute_volume_error_pct", "rate_error_bpm")


@dataclass(frozen=True, eq=False)
class Comparison(Brief):
    """`agreement` is agreement.json, with NaN for what is unknown. The rest is what is drawn."""

    agreement: dict[str, Any]
    paired: Paired
    rejection: RejectionCurve

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self.agreement["warnings"])

    def _facts(self) -> dict[str, Any]:
        agreement, models = self.agreement, self.agreement["minute_volume_r2"]
        figures = {key: agreement[key] for key in _SHOWN}
        figures |= {f"minute_volume_r2_{key}": models[key] for key in ("model_1", "model_2")}
        return {
            **{key: agreement[key] for key in ("recording", "synthetic") if agreement[key]},
            **{key: round(value, 3) for key, value in figures.items() if math.isfinite(value)},
            **{key: agreement[key] for key in ("matched_breaths", "scored_s", "warnings")},
        }


def compare(
    recording: GivenRecording,
    calibration: GivenCalibration | None = None,
    reference: GivenRecording | None = None,
    *,
    options: ReferenceOptions | None = None,
    span_s: tuple[float, float] = (0.0, math.inf),
    **settings: Any,
) -> Comparison:
    """Analyse a recording, and score the result within `span_s`.

    The spirometer is a channel of the recording, or of `reference` on a clock of its own. With no
    calibration, the measures that need litres are NaN. `settings` are those of `analyze`, or the
    fields of `options`.
    """
    if isinstance(calibration, Recording):
        raise InputError("the second argument is a calibration; give the spirometer as reference=")
    refuse_bad_span(span_s)
    options, settings = (options or ReferenceOptions()).taking(settings)
    calibration = None if calibration is None else as_calibration(calibration)
    recording, reference = as_recordings(recording, reference)
    source, separate = reference or recording, reference is not None
    reference_channel(source, separate)
    tested = recording if separate else _without_spirometer(recording)
    analysis = analyze(tested, calibration=calibration, **settings)
    if not analysis.summary["valid_breaths"]:
        raise InputError(f"no valid breath was found in {analysis.summary['signal']} to compare")
    if calibration and calibration.litres and not analysis.summary["calibrated"]:
        raise InputError("no calibrated sensor shows breathing, so there are no litres to compare")
    # Only a calibration made within one file corrects its sensor's delay, so only then does a
    # lag count as error.
    made_with = calibration.reference if calibration else None
    timed = made_with is not None and not made_with.separate_file
    laid = lay_reference(
        source,
        [
            Guide(
                "the calibrated signal" if calibration else analysis.summary["signal"],
                analysis.volume.values,
            )
        ],
        analysis.volume.rate_hz,
        options,
        separate=separate,
        kept_lag_s=SENSOR_LAG_S if timed else 0.0,
    )
    paired = pair_up(analysis, laid, Spans.of(*span_s))
    minutes = paired.minutes
    curve = rejection_curve(minutes.estimate, minutes.reference, minutes.quality, minutes.posture)
    trained = calibration is not None and _is_training_data(recording, calibration, paired.scored)
    agreement = {
        **_headline(paired),
        "training_data": trained,
        **_waveform(paired),
        **{name: _statistics(pairs) for name, pairs in paired.quantities.items()},
        "minute_volume_r2": _minute_volume_r2(paired, curve),
        "postures": _by_posture(paired) if paired.litres else {},
        **_extent(paired),
        "reference": asdict(laid.info),
        "calibration": calibration and _about(calibration, analysis),
        "calibrated": paired.litres,
        "signal": analysis.summary["signal"],
        "settings": analysis.summary["settings"],
        "recording": recording.name,
        "synthetic": recording.synthetic or source.synthetic,
        "virtual_board": bool(recording.metadata.get("virtual")),
        "version": VERSION,
        "warnings": [
            *_remarks(paired, trained),
            *analysis.warnings,
            *(reference.warnings if reference else ()),
            *laid.warnings,
        ],
    }
    return Comparison(agreement, paired, curve)


def _without_spirometer(recording: Recording) -> Recording:
    """Hide the spirometer from the analysis that it is to judge."""
    channels = {role: one for role, one in recording.channels.items() if role not in UNITS}
    if not channels:
        raise InputError("the recording holds only the spirometer, and no sensor to compare")
    return replace(recording, channels=channels)


def _headline(paired: Paired) -> dict[str, float]:
    flow, quantities, scored = paired.flow, paired.quantities, paired.scored_minutes
    return {
        "flow_r2": measures.r2(flow.estimate, flow.reference) if paired.litres else math.nan,
        "tidal_volume_error_pct": mean(np.abs(quantities["tidal_volume_ml"].relative_pct)),
        "minute_volume_error_pct": mean(np.abs(quantities["minute_volume_l_min"].relative_pct)),
        "rate_error_bpm": mean(np.abs(quantities["rate_bpm"].difference)),
        "minute_volume_scored_error_pct": mean(np.abs(scored["minute_volume_l_min"].relative_pct)),
        "rate_scored_error_bpm": mean(np.abs(scored["rate_bpm"].difference)),
    }


def _waveform(paired: Paired) -> dict[str, float]:
    estimate, reference = paired.analysis.flow.values, paired.reference.flow
    onsets, ends = paired.breath_samples
    shares = [
        values / np.median([np.nanmax(whole[a:b]) for a, b in zip(onsets, ends, strict=True)])
        for values, whole in ((paired.flow.estimate, estimate), (paired.flow.reference, reference))
    ]
    loops = paired.loops
    covered = paired.overlap.mask(len(estimate), paired.analysis.flow.rate_hz) & ~np.isnan(estimate)
    in_litres = {
        "flow_r2_unscreened": measures.r2(estimate[covered], reference[covered]),
        "one_minus_sem": measures.one_minus_sem(estimate, reference, onsets, ends),
    }
    return {
        **(in_litres if paired.litres else dict.fromkeys(in_litres, math.nan)),
        "d_ss_pct": measures.sample_difference_pct(*shares),
        "d_l_pct": measures.linearity_deviation_pct(*shares),
        "d_max_pct": measures.curve_distance_pct(*loops) if loops else math.nan,
    }


def _statistics(pairs: Pairs) -> dict[str, Any]:
    bias, *limits = pairs.limits()
    return {
        "count": len(pairs),
        "reference_mean": mean(pairs.reference),
        "bias": bias,
        "limits_of_agreement": limits,
        "relative_difference_pct": mean(pairs.relative_pct),
        "relative_difference_sd_pct": sd(pairs.relative_pct),
        "icc": pairs.icc(),
    }


def _minute_volume_r2(paired: Paired, curve: RejectionCurve) -> dict[str, Any]:
    minutes = paired.minutes
    valid = np.where(minutes.valid, minutes.estimate, np.nan)
    return {
        "model_1": regression_r2(valid, minutes.reference, minutes.posture),
        "model_2": regression_r2(valid, minutes.reference),
        "against_rejected_time": {name: array.tolist() for name, array in asdict(curve).items()},
        "experiment": run_experiment(paired),
    }


def _by_posture(paired: Paired) -> dict[str, dict[str, float]]:
    volumes, flow = paired.quantities["tidal_volume_ml"], paired.flow
    figures = {}
    for posture in filter(None, dict.fromkeys(paired.postures.words)):
        spans = paired.postures.spans(posture)
        relative_pct = volumes.relative_pct[spans.contains(volumes.time_s)]
        samples = spans.contains(flow.time_s)
        if samples.any():
            figures[posture] = {
                "breaths": len(relative_pct),
                "flow_r2": measures.r2(flow.estimate[samples], flow.reference[samples]),
                "tidal_volume_error_pct": mean(np.abs(relative_pct)),
                "relative_difference_pct": mean(relative_pct),
            }
    return figures


def _extent(paired: Paired) -> dict[str, float]:
    return {
        "overlap_s": paired.overlap.total_s,
        "scored_s": paired.scored.total_s,
        "reference_breaths": len(paired.breath_samples[0]),
        "matched_breaths": paired.matched_breaths,
    }


def _about(calibration: Calibration, analysis: Analysis) -> Mapping[str, Any]:
    signal = analysis.summary["signal"]
    error = calibration.sensors["ip" if signal == "ip" else "belts"].error
    return {
        "date": calibration.date.isoformat(timespec="seconds"),
        "method": calibration.method,
        "signal": signal,
        "cross_validated_error": asdict(error) if error else None,
    }


def _is_training_data(recording: Recording, calibration: Calibration, scored: Spans) -> bool:
    same = any(
        digest(recording.channels[role]) == info.digest
        for role, info in calibration.channels.items()
        if role in recording.channels
    )
    trained = Spans.of(*(calibration.span_s or (0.0, math.inf)))
    return same and (trained & scored).total_s > 1.0


def _remarks(paired: Paired, trained: bool) -> Iterator[str]:
    if trained:
        yield (
            "this is the calibration's own training data, so these figures flatter it; compare on "
            "another recording"
        )
    extent = _extent(paired)
    if (rejected := 1 - extent["scored_s"] / extent["overlap_s"]) > _NOTABLE_SHARE:
        yield f"{rejected:.0%} of the time was rejected as bad signal, and is not scored"
    if (missed := 1 - extent["matched_breaths"] / extent["reference_breaths"]) > _NOTABLE_SHARE:
        yield f"{missed:.0%} of the reference's breaths have no match, and so no volume error"
