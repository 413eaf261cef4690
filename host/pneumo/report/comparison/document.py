"""The files of a comparison: agreement.json, and a report that opens offline."""

import math
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from pneumo.agreement.scoring import Comparison
from pneumo.report.comparison import figures
from pneumo.report.data_files import read_json, write_json
from pneumo.report.page.markup import (
    Html,
    Section,
    bullets,
    chart,
    note,
    side_by_side,
    table,
    tiles,
    write_page,
)
from pneumo.report.result_folder import ResultFolder
from pneumo.report.wording import VIRTUAL_BOARD

# Each quantity's name for people, and the decimals that it is shown with.
_QUANTITIES = {
    "tidal_volume_ml": ("Tidal volume (mL)", 0),
    "minute_volume_l_min": ("Minute volume (L/min)", 2),
    "rate_bpm": ("Rate (breaths/min)", 2),
    "tptef_te": ("tPTEF/tE", 3),
    "vptef_ve": ("VPTEF/VE", 3),
}
_WAVEFORM = (
    ("flow_r2", "R²", "Over all scored samples, with no gain fitted", 3, ""),
    ("flow_r2_unscreened", "R², unscreened", "With the rejected time left in", 3, ""),
    ("one_minus_sem", "1 − SEM", "The same within each breath, averaged", 3, ""),
    ("d_ss_pct", "D_SS", "Median difference, as a share of peak inspiratory flow", 1, " %"),
    ("d_l_pct", "D_L", "Mean deviation from a straight line, on the same scale", 1, " %"),
    ("d_max_pct", "d_max", "Largest gap between the mean expiratory curves", 1, " %"),
)

_NOTICES = {
    "training_data": "This is the calibration's own training data: the figures flatter it.",
    "synthetic": "The subject is synthetic: these figures are not from a person.",
    "virtual_board": VIRTUAL_BOARD,
}
_EXPERIMENT = ("Threshold", "Rejected", "R² model 1", "R² model 2")
_TITLE = "Agreement with the spirometer"
_NUMBERS = "agreement.json"

Agreement = Mapping[str, Any]


def _looks_own(path: Path) -> bool:
    return path.name == _NUMBERS and {"flow_r2", "training_data", "version"} <= set(read_json(path))


_RESULTS = ResultFolder(
    "report.html", f'<h1>{_TITLE}</h1><p class="subtitle">[^<]*</p>', _looks_own
)


def check_folder(folder: Path, inputs: Iterable[Path], *, force: bool = False) -> None:
    _RESULTS.check(folder, [_NUMBERS], inputs, force=force)


def write_comparison(
    comparison: Comparison, folder: Path, *, inputs: Iterable[Path] = (), force: bool = False
) -> list[Path]:
    """Write both files or neither, and return their paths.

    Only `force` replaces a file that is not an earlier comparison's.
    """
    writers = {_NUMBERS: partial(write_json, comparison.agreement)}
    page = partial(_write_page, comparison)
    return _RESULTS.write(Path(folder), writers, page, inputs=inputs, force=force)


def _write_page(comparison: Comparison, path: Path) -> None:
    write_page(
        path,
        _TITLE,
        _sections(comparison),
        subtitle=comparison.agreement["recording"],
        notices=notices(comparison.agreement),
    )


def notices(agreement: Agreement) -> list[str]:
    return [text for key, text in _NOTICES.items() if agreement[key]]


def without_rejected_time(agreement: Agreement) -> str:
    """Return the errors over scored time alone; the headline's are over whole minutes."""
    volume = _shown(agreement["minute_volume_scored_error_pct"], 1, " %")
    rate = _shown(agreement["rate_scored_error_bpm"], 2, "/min")
    return (
        f"With the rejected time cut out of the spirometer too, minute volume is off by {volume} "
        f"and rate by {rate}."
    )


def headline(agreement: Agreement) -> list[tuple[str, str]]:
    """Return the main figures, each with what it is."""
    rate = _shown(agreement["rate_error_bpm"], 2, "/min"), "rate error"
    if not agreement["calibrated"]:
        models = agreement["minute_volume_r2"]
        return [
            (_shown(models["model_1"], 3), "minute volume R², by posture"),
            (_shown(models["model_2"], 3), "minute volume R², one line"),
            rate,
        ]
    return [
        (_shown(agreement["flow_r2"], 3), "flow R²"),
        (_shown(agreement["tidal_volume_error_pct"], 1, " %"), "tidal volume error"),
        (_shown(agreement["minute_volume_error_pct"], 1, " %"), "minute volume error"),
        rate,
    ]


def experiment_text(agreement: Agreement) -> str:
    """Return Mäntylä's experiment as a table for the terminal."""
    rows = [_EXPERIMENT, *_experiment_rows(agreement)]
    lines = ("".join(f"{cell:>12}" for cell in row) for row in rows)
    return "\n".join([_experiment_basis(agreement), *lines])


def _experiment_basis(agreement: Agreement) -> str:
    found = agreement["minute_volume_r2"]["experiment"]
    return (
        f"Mäntylä's experiment on {found['points']} points ({found['at']}). Model 1 has a line for "
        "each posture, and model 2 one line."
    )


def _experiment_rows(agreement: Agreement) -> list[tuple[str, ...]]:
    found = agreement["minute_volume_r2"]["experiment"]
    curve = found["against_rejected_time"]
    rows = [("none", 0.0, found["model_1"], found["model_2"]), *zip(*curve.values(), strict=True)]
    return [
        (str(threshold), _shown(100 * share, 0, " %"), _shown(one, 3), _shown(two, 3))
        for threshold, share, one, two in rows
    ]


def _shown(value: float, decimals: int, unit: str = "") -> str:
    return f"{value:z.{decimals}f}{unit}" if math.isfinite(value) else "unknown"


def _sections(comparison: Comparison) -> list[Section]:
    agreement, paired = comparison.agreement, comparison.paired
    plots = [
        chart(figures.bland_altman(pairs, _QUANTITIES[name][0]))
        for name, pairs in paired.quantities.items()
        if len(pairs) > 2 and name != "vptef_ve"
    ]
    curves = paired.loops and chart(figures.expiratory_curves(*paired.loops))
    waveform = [
        (a, b, _shown(agreement[key], n, unit))
        for key, a, b, n, unit in _WAVEFORM
        if paired.litres or unit
    ]
    flows = chart(figures.flow_against_flow(paired.flow)) if paired.litres else None
    uncalibrated = "With no calibration, pneumo's curves are scaled to the spirometer's."
    return [
        Section(
            "Summary",
            [
                tiles(headline(agreement)),
                note(without_rejected_time(agreement) if paired.litres else uncalibrated),
                note(_basis(agreement)),
                _postures(agreement),
            ],
        ),
        Section("Warnings", [bullets(agreement["warnings"])]),
        Section("Over time", [chart(figures.over_time(paired), "Grey time is not scored.")]),
        Section(
            "Volumes, rate and shape",
            [
                _quantities(agreement),
                side_by_side(*plots[:2]),
                side_by_side(*plots[2:]),
                note("Bland-Altman plots: pneumo minus the spirometer, the bias, and ± 1.96 SD."),
            ],
        ),
        Section(
            "Flow waveform",
            [
                table(["Measure", "Meaning", "Value"], waveform, words=2),
                side_by_side(flows, curves),
            ],
        ),
        _regression(comparison),
        _experiment(agreement),
    ]


def _basis(agreement: Agreement) -> str:
    calibration, clock = agreement["calibration"], agreement["reference"]["clock"]
    how = "with no calibration"
    if calibration:
        how = f"calibrated on {calibration['date'][:10]} by the method {calibration['method']}"
    return (
        f"Mean absolute errors over {agreement['scored_s']:.0f} of {agreement['overlap_s']:.0f} s, "
        f"with {agreement['matched_breaths']} of the spirometer's {agreement['reference_breaths']} "
        f"breaths matched. Signal: {agreement['signal']}, {how}. The spirometer starts "
        f"at {clock['lag_s']:z.2f} s and drifts by {clock['drift_ppm']:z.0f} ppm."
    )


def _postures(agreement: Agreement) -> Html | None:
    rows = [
        (
            posture,
            str(own["breaths"]),
            _shown(own["flow_r2"], 3),
            _shown(own["tidal_volume_error_pct"], 1, " %"),
            _shown(own["relative_difference_pct"], 1, " %"),
        )
        for posture, own in agreement["postures"].items()
    ]
    return table(["Posture", "Breaths", "Flow R²", "Tidal volume error", "Mean difference"], rows)


def _quantities(agreement: Agreement) -> Html | None:
    rows = []
    for name, (title, decimals) in _QUANTITIES.items():
        own = agreement[name]
        if not (own["count"] or agreement["calibrated"]):
            continue
        limits = dict.fromkeys(_shown(limit, decimals) for limit in own["limits_of_agreement"])
        relative = _shown(own["relative_difference_pct"], 1)
        spread = _shown(own["relative_difference_sd_pct"], 1)
        means = (_shown(own[key], decimals) for key in ("reference_mean", "bias"))
        relative = f"{relative} ± {spread}" if own["count"] > 1 else relative
        rows.append(
            (title, str(own["count"]), *means, " to ".join(limits), relative, _shown(own["icc"], 3))
        )
    header = ["", "Pairs", "Spirometer", "Bias", "Limits of agreement", "Difference (%)", "ICC"]
    return table(header, rows)


def _regression(comparison: Comparison) -> Section:
    models = comparison.agreement["minute_volume_r2"]
    title = "Minute volume by regression"
    if math.isnan(models["model_2"]):
        return Section(title, [])
    rows = [
        ("Model 1: a line for each posture", _shown(models["model_1"], 3)),
        ("Model 2: one line", _shown(models["model_2"], 3)),
    ]
    caption = "Model 1 as ever more of the minutes with the lowest signal quality are rejected."
    rejects = comparison.rejection.rejected_share.any()
    curve = chart(figures.rejection(comparison.rejection), caption) if rejects else None
    return Section(title, [table(["Mäntylä's model", "R²"], rows), curve])


def _experiment(agreement: Agreement) -> Section:
    found, title = agreement["minute_volume_r2"]["experiment"], "Mäntylä's experiment"
    if math.isnan(found["model_2"]):
        return Section(title, [])
    caption = "R² as the periodicity index's threshold rises, and so rejects more points."
    curve = chart(figures.experiment(found), caption)
    numbers = table(_EXPERIMENT, _experiment_rows(agreement))
    return Section(title, [side_by_side(curve, numbers), note(_experiment_basis(agreement))])
