"""What a synthetic subject is like, and what they do. Every default is a resting adult."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from pneumo.arrays import Floats, as_rate
from pneumo.errors import InputError
from pneumo.recording.display import Brief

POSTURES = ("supine", "left", "right", "prone", "upright", "sitting", "standing")
APNEAS = ("apnea_central", "apnea_obstructive", "apnea_mixed")
KINDS = ("breathing", *APNEAS, "hypopnea", "periodic_breathing")

# One value for all postures, or a value for each.
ByPosture = float | Mapping[str, float]


def _table(*values: float) -> dict[str, float]:
    return dict(zip(POSTURES, values, strict=True))


def _require(name: str, value: float, low: float, high: float = math.inf) -> None:
    if not (low <= value <= high and math.isfinite(value)):
        raise InputError(f"{name} must be from {low:g} to {high:g}, not {value!r}")


@dataclass(frozen=True)
class Phase(Brief):
    """A stretch of time with one posture and one way of breathing. It holds whole breaths."""

    duration_s: float
    kind: str = "breathing"
    posture: str = "supine"
    rate_bpm: float = 14.0
    tidal_volume_l: float = 0.5
    rate_cv: float = 0.06
    depth_cv: float = 0.08
    tptef_te: float = 0.32
    tptef_te_sd: float = 0.0
    ti_ttot: float = 0.4
    pause_te: float = 0.0  # The share of expiration, at its end, with no flow.
    sighs_per_hour: float = 0.0
    hypopnea_depth: float = 0.4  # The share of the tidal volume left in a hypopnea.
    cycle_s: float = 50.0  # Of periodic breathing.
    movement: float = 0.0  # At 1 the artefact's standard deviation is one breath.
    ribcage_share: float | None = None  # In place of the posture's.
    heart_rate_bpm: float | None = None  # In place of the heart's.
    mark: str = ""
    # Efforts against a shut airway, as shares of a breath on each belt, and the angle between them.
    thorax_effort: float = 0.4
    abdomen_effort: float = 0.4
    effort_phase_deg: float = 180.0
    effort_growth: float = 1.0  # The last effort over the first.
    recovery: float = 1.0  # The first breath's depth; the excess halves with each breath.
    bradycardia: float = 0.0  # The share by which the heart slows within the phase's first seconds.

    def __post_init__(self) -> None:
        for name, word, words in ("kind", self.kind, KINDS), ("posture", self.posture, POSTURES):
            if word not in words:
                raise InputError(f"{name} must be one of {', '.join(words)}, not {word!r}")
        for name, value in vars(self).items():
            if isinstance(value, float) and not math.isfinite(value):
                raise InputError(f"{name} must be a finite number, not {value}")
        _require("duration_s", self.duration_s, 0.01)
        _require("rate_bpm", self.rate_bpm, 1, 200)
        _require("tidal_volume_l", self.tidal_volume_l, 1e-4)
        _require("tptef_te", self.tptef_te, 0.05, 0.9)
        _require("ti_ttot", self.ti_ttot, 0.05, 0.95)
        _require("pause_te", self.pause_te, 0, 0.95 - self.tptef_te)
        _require("cycle_s", self.cycle_s, 1)
        _require("thorax_effort", self.thorax_effort, 0)
        _require("abdomen_effort", self.abdomen_effort, 0)
        _require("effort_phase_deg", self.effort_phase_deg, 0, 180)
        _require("effort_growth", self.effort_growth, 0.01)
        _require("recovery", self.recovery, 0.01)
        _require("bradycardia", self.bradycardia, 0, 0.8)


@dataclass(frozen=True)
class Heart(Brief):
    rate_bpm: float = 66.0
    rate_cv: float = 0.03
    sinus_arrhythmia: float = 0.06  # The relative rise in rate over a typical breath.
    ectopic_share: float = 0.0
    beats_per_breath: int | None = None  # Locks the heartbeat to the breathing.
    ecg_mv: float = 1.0  # The R wave's height; negative for swapped leads.
    ecg_noise_mv: float = 0.015

    def __post_init__(self) -> None:
        _require("the heart's rate_bpm", self.rate_bpm, 20, 250)
        _require("ectopic_share", self.ectopic_share, 0, 0.5)


@dataclass(frozen=True)
class Impedance(Brief):
    gain_ohm_l: ByPosture = field(default_factory=lambda: _table(2.0, 1.6, 1.7, 1.8, 2.4, 2.4, 2.7))
    baseline_ohm: ByPosture = field(
        default_factory=lambda: _table(480, 483, 482.5, 478, 486, 486, 488)
    )
    drift_ohm: float = 0.1  # Standard deviation of a wander over minutes.
    noise_ohm: float = 0.005
    lag_s: float = 0.0
    nonlinearity: float = 0.0  # The sensor sees V + nonlinearity × V², with V in litres.
    cardiac_share: float = 0.1  # Peak to peak, as a share of a typical breath.
    cardiac_volume_dependence: float = 0.4  # The wave's relative change over a typical breath.
    effort_share: float = 0.5  # How much of an obstructed breath still shows.


@dataclass(frozen=True)
class Belts(Brief):
    ribcage_share: ByPosture = field(
        default_factory=lambda: _table(0.4, 0.48, 0.46, 0.52, 0.65, 0.65, 0.7)
    )
    share_sd: float = 0.04  # The share wanders from breath to breath.
    thorax_uh_l: ByPosture = field(
        default_factory=lambda: _table(0.030, 0.026, 0.027, 0.024, 0.034, 0.034, 0.036)
    )
    abdomen_uh_l: ByPosture = field(
        default_factory=lambda: _table(0.036, 0.040, 0.039, 0.030, 0.030, 0.030, 0.028)
    )
    baseline_uh: ByPosture = field(
        default_factory=lambda: _table(3.0, 3.02, 3.015, 2.98, 3.04, 3.04, 3.03)
    )
    drift_uh: float = 0.001
    noise_uh: float = 0.00003
    thorax_lag_s: float = 0.0
    abdomen_lag_s: float = 0.0
    nonlinearity: float = 0.0  # As for impedance, on the compartment's volume.
    cardiac_share: float = 0.02
    follows_flow: bool = False  # As if the recorder had differentiated the belts.


@dataclass(frozen=True, eq=False)
class Trace(Brief):
    """A lung volume to play in place of the phases' own breaths, such as integrated airflow."""

    volume_l: Floats
    rate_hz: float


@dataclass(frozen=True)
class Subject(Brief):
    phases: Sequence[Phase]
    seed: int = 0
    heart: Heart = Heart()
    impedance: Impedance = Impedance()
    belts: Belts = Belts()
    turn_s: float = 4.0  # A change of posture takes this long, from the new phase's start.
    turn_movement: float = 1.0
    trace: Trace | None = None

    def __post_init__(self) -> None:
        if not self.phases:
            raise InputError("a subject needs at least one phase")
        _require("seed", self.seed, 0)
        if self.trace is not None:
            trace_s = len(self.trace.volume_l) / as_rate(self.trace.rate_hz)
            if trace_s < self.duration_s - 1e-6:
                raise InputError(
                    f"the trace lasts {trace_s:g} s but the phases {self.duration_s:g} s"
                )

    @property
    def duration_s(self) -> float:
        return math.fsum(phase.duration_s for phase in self.phases)


def in_posture(value: ByPosture, posture: str) -> float:
    if not isinstance(value, Mapping):
        return value
    if posture not in value:
        raise InputError(f"no value for the posture {posture!r} in {dict(value)}")
    return value[posture]
