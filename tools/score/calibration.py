"""Measure calibration on the synthetic subject: the figures of docs/accuracy.md.

python -m tools.score.calibration [--seeds 5] [accuracy] [methods] [clock] [no-spirometer] [device]

Each calibration is tested on another recording, with other rates and depths. Tidal volumes are
those of `pneumo.analyze`, against the subject's true breaths.
"""

import argparse
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

import pneumo
from pneumo import plog, sim
from pneumo.arrays import Floats
from pneumo.calibration import Calibration, calibrate
from pneumo.calibration.board import to_device
from pneumo.calibration.posture_stretches import pair_breaths
from pneumo.calibration.request import Request
from pneumo.comparison import compare
from pneumo.plog.replay import result_rows
from pneumo.plog.verification import verify_log
from pneumo.recording import Breaths, Channel, Recording
from pneumo.synthetic import Belts, Heart, Impedance, Phase, Subject, Truth, synthesize

RATE_HZ = 50.0
ECG_HZ = 125.0
POSTURES = ("supine", "sitting", "left")
BELTS = ("thorax", "abdomen")
IMPEDANCE = Impedance(cardiac_share=0.4, lag_s=0.1, noise_ohm=0.01, drift_ohm=0.2)
LAGGING = Belts(thorax_lag_s=0.1, abdomen_lag_s=0.25, noise_uh=0.0001, drift_uh=0.002)
TEST_SEED = 1000


def phases(postures: Sequence[str], seconds: float, *ways: tuple[float, float]) -> list[Phase]:
    """Breathe in each way, a rate and a tidal volume, in each posture."""
    return [
        Phase(seconds, posture=posture, rate_bpm=rate_bpm, tidal_volume_l=volume_l)
        for posture in postures
        for rate_bpm, volume_l in ways
    ]


def protocol(postures: Sequence[str] = POSTURES) -> list[Phase]:
    """Return Młyńczak's series of eight paced breaths, with a rest before each."""
    steps = []
    for posture in postures:
        for depth, volume_l in (("normal", 0.6), ("deep", 1.3)):
            for rate in (6, 10, 15):
                paced = Phase(480 / rate, posture=posture, rate_bpm=rate, tidal_volume_l=volume_l)
                steps.append(Phase(10, posture=posture, mark="rest"))
                steps.append(replace(paced, rate_cv=0.02, mark=f"series {posture} {depth} {rate}"))
    return steps


@dataclass(frozen=True)
class Setting:
    """A subject's sensors, and how they breathe for the calibration and for the test."""

    roles: tuple[str, ...]
    impedance: Impedance = IMPEDANCE
    belts: Belts = LAGGING
    training: Sequence[Phase] = field(
        default_factory=lambda: phases(POSTURES, 40, (10, 0.9), (16, 0.5))
    )
    test: Sequence[Phase] = field(
        default_factory=lambda: phases(POSTURES, 40, (8, 1.2), (13, 0.7), (22, 0.4))
    )

    def record(self, seed: int, *, test: bool = False) -> tuple[Recording, Truth]:
        plan, heart = (self.test, Heart(74)) if test else (self.training, Heart(66))
        subject = Subject(plan, seed + TEST_SEED * test, heart, self.impedance, self.belts)
        roles = (*self.roles, "flow", *(() if "accel" in self.roles else ("posture",)))
        return synthesize(subject, RATE_HZ, roles=roles, ecg_rate_hz=ECG_HZ)


def brief(setting: Setting) -> Setting:
    """Calibrate on 30 s of one way of breathing, in one posture."""
    test = phases(["supine"], 40, (8, 1.0), (13, 0.7), (22, 0.4))
    return replace(setting, training=phases(["supine"], 30, (14, 0.6)), test=test)


FOLLOWING_FLOW = Setting(BELTS, belts=replace(LAGGING, follows_flow=True))
SETTINGS = {
    "impedance with ECG": Setting(("ip", "ecg")),
    "impedance without ECG": Setting(("ip",)),
    "belts": Setting(BELTS),
    "belts, convex": Setting(BELTS, belts=replace(LAGGING, nonlinearity=0.25)),
    "belts, concave": Setting(BELTS, belts=replace(LAGGING, nonlinearity=-0.2)),
    "belts that follow flow": FOLLOWING_FLOW,
    "impedance with ECG, 30 s": brief(Setting(("ip", "ecg"))),
    "belts, 30 s": brief(Setting(BELTS)),
    "belts that follow flow, 30 s": brief(FOLLOWING_FLOW),
}


def error_pct(peaks_s: Floats, volumes_ml: Floats, true: Breaths) -> float:
    """Return the mean absolute error of tidal volumes, against breaths that are in litres."""
    own, matched = pair_breaths(peaks_s, true)
    if len(matched) < 0.8 * len(true):
        raise ValueError(f"only {len(matched)} of {len(true)} breaths were found")
    return 100 * float(np.abs(volumes_ml[own] / 1000 / true.amplitude[matched] - 1).mean())


def score(setting: Setting, calibration: Calibration, seed: int) -> tuple[float, float]:
    """Return the tidal volume error in per cent, and flow R², on the test recording."""
    recording, truth = setting.record(seed, test=True)
    comparison = compare(recording, calibration)
    valid = comparison.paired.analysis.breaths.query("valid == 1")
    peaks_s, volumes_ml = valid[["peak_s", "tidal_volume_ml"]].to_numpy().T
    return error_pct(peaks_s, volumes_ml, truth.breaths), comparison.agreement["flow_r2"]


def calibrate_and_score(setting: Setting, seed: int, **options: Any) -> tuple[float, float]:
    return score(setting, calibrate(setting.record(seed)[0], None, Request(**options)), seed)


def on_own_clock(
    flow: Channel, lag_s: float, drift_ppm: float, rate_hz: float = 100.0
) -> Recording:
    """Return what a spirometer would save that starts `lag_s` into a recording."""
    stretch = 1 + drift_ppm * 1e-6
    time_s = lag_s + np.arange(int((flow.duration_s - lag_s) * rate_hz)) / rate_hz * stretch
    return Recording.from_arrays(rate_hz, flow=np.interp(time_s, flow.time_s, flow.values, 0, 0))


def clock_errors(roles: tuple[str, ...], seed: int) -> tuple[float, float]:
    """Return the worst error of time in ms, and the drift's in ppm, for 30 s and 200 ppm.

    The sensors have no lag, which nothing could tell from the offset between two files.
    """
    plan = phases(POSTURES, 100, (10, 0.9), (16, 0.5))
    setting = Setting(roles, replace(IMPEDANCE, lag_s=0), Belts(noise_uh=0.0001), plan)
    recording = setting.record(seed)[0]
    sensors = {role: channel for role, channel in recording.channels.items() if role != "flow"}
    reference = on_own_clock(recording.channels["flow"], 30.0, 200.0)
    found = calibrate(replace(recording, channels=sensors), reference).reference
    assert found
    ends_s = np.array([0, reference.duration_s])
    errors_s = found.clock.lag_s - 30 + ends_s * (found.clock.drift_ppm - 200) * 1e-6
    return 1000 * float(np.abs(errors_s).max()), abs(found.clock.drift_ppm - 200)


def device_errors(
    setting: Setting, sensors: list[str], seed: int
) -> tuple[float, float, float, bool]:
    """Calibrate from one log of the virtual board, load the result, and record another.

    Return the board's tidal volume error against the host's and against the truth, how far the
    sum of its breaths is from the host's, and whether the second log verifies.
    """
    training = setting.record(seed)[0]
    first = sim.simulate(training, sensors=sensors, seed=seed)
    spirometer = Recording({"flow": training.channels["flow"]})
    calibration = calibrate(plog.to_recording(plog.parse_log(first.log)), spirometer)
    test, truth = setting.record(seed, test=True)
    document = to_device(calibration, first.config)[0]
    log = plog.parse_log(sim.simulate(test, sensors=sensors, seed=seed, calibration=document).log)
    recording = plog.to_recording(log)
    name = "ip" if "ip" in setting.roles else "sum"
    peaks_s = recording.device_breaths[name].peak_s
    volumes_ml = result_rows(log, f"{name}.breaths")[-len(peaks_s) :, -1].astype(np.float64)
    host = pneumo.analyze(recording, calibration=calibration).breaths.query("valid == 1")
    onset_s, peak_s, end_s, host_ml = (
        host[["onset_s", "peak_s", "end_s", "tidal_volume_ml"]].to_numpy().T
    )
    valid = Breaths(onset_s, peak_s, end_s, host_ml / 1000)
    kept, same = pair_breaths(peaks_s, valid)
    total_pct = 100 * float(volumes_ml[kept].sum() / host_ml[same].sum() - 1)
    against_truth = error_pct(peaks_s[kept], volumes_ml[kept], truth.breaths)
    return error_pct(peaks_s, volumes_ml, valid), against_truth, total_pct, verify_log(log).passed


Rows = Iterator[tuple[str, Callable[[int], Sequence[float]]]]


def _accuracy() -> Rows:
    for name, setting in SETTINGS.items():
        yield name, partial(calibrate_and_score, setting)


def _methods() -> Rows:
    curved = Setting(("ip", "ecg"), replace(IMPEDANCE, nonlinearity=-0.06), training=protocol())
    for method in ("single", "posture", "full", "auto"):
        yield f"impedance, {method}", partial(calibrate_and_score, curved, method=method)
    for name, methods in (("belts", ("regression", "m1")), ("belts, convex", ("m1", "m2", "m3"))):
        for method in methods:
            yield f"{name}, {method}", partial(calibrate_and_score, SETTINGS[name], method=method)


def _no_spirometer() -> Rows:
    bag = [replace(phase, depth_cv=0.02) for phase in phases(POSTURES, 60, (12, 0.8))]
    for name in ("impedance with ECG", "belts"):
        setting = replace(SETTINGS[name], training=bag)
        yield f"{name}, 0.8 L bag", partial(calibrate_and_score, setting, known_volume_l=0.8)


def _clock() -> Rows:
    yield "impedance", partial(clock_errors, ("ip", "ecg"))
    yield "belts", partial(clock_errors, BELTS)


def _device() -> Rows:
    for share in (0.1, 0.2):
        setting = Setting(("ip", "ecg", "accel"), replace(IMPEDANCE, cardiac_share=share))
        name = f"max30001, cardiac wave {share:.0%}"
        yield name, partial(device_errors, setting, ["max30001", "lis3dh"])
    for chip in ("ldc1612", "oscillator"):
        yield chip, partial(device_errors, Setting((*BELTS, "accel")), [chip, "lis3dh"])


_SCORES = ("tidal volume error %", "flow R²")
TABLES = {
    "accuracy": (_accuracy, _SCORES),
    "methods": (_methods, _SCORES),
    "no-spirometer": (_no_spirometer, _SCORES),
    "clock": (_clock, ("error of time, ms", "error of drift, ppm")),
    "device": (_device, ("against the host %", "against the truth %", "sum %", "verified")),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(TABLES))
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(TABLES):
        parser.error(f"no such table: {', '.join(unknown)}")
    for title in arguments.tables or TABLES:
        rows, columns = TABLES[title]
        print(f"\n{title} (synthetic; mean, range; {arguments.seeds} seeds): {'; '.join(columns)}")
        for name, measure in rows():
            results = np.array([measure(seed) for seed in range(arguments.seeds)], np.float64).T
            cells = (f"{r.mean():7.3f} ({r.min():.3f} to {r.max():.3f})" for r in results)
            print(f"{name:32}", *cells, flush=True)


if __name__ == "__main__":
    main()
