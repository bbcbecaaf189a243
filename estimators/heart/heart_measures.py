"""What `heart` measures, and its alarm rules. The high ones follow the PhysioNet/CinC Challenge 2015."""

from ...stream import AlarmRule, Measure
from .beat_flags import ECTOPIC, MISSED
from .pauses import NO_BEATS_S

FIBRILLATION_S = 4
RATE_WINDOW_S = 8.0
FLAG_WINDOW_S = 60.0
UNREADABLE_WINDOW_S = 20
SLOW_BEATS, FAST_BEATS = 5, 17
HOVERING_S = 10  # a rate that is back beyond its limit this soon is the same event

RATE = Measure(
    "heart_rate",
    "Heart rate",
    "bpm",
    30,
    160,
    decimals=0,
    headline=True,
    colour="#3ddc64",
    trend="Heart rate",
)
SLOW_RATE = Measure("heart_rate_5_beats", "Rate of the last 5 beats", "bpm", 30, 160, decimals=0)
FAST_RATE = Measure("heart_rate_17_beats", "Rate of the last 17 beats", "bpm", 30, 160, decimals=0)
PAUSE = Measure("heart_pause", "Time without a beat", "s", 0, 5, decimals=1)
RUN = Measure("ventricular_run", "Likelihood of a ventricular run", "", 0, 1, window_s=4)
FIBRILLATION = Measure("fibrillation_time", "Time in ventricular fibrillation", "s", 0, 10, decimals=0)
IRREGULAR_RHYTHM = Measure(
    "irregular_rhythm", "Irregular rhythm", "", 0, 1, decimals=0, every_s=5, window_s=30
)
UNREADABLE = Measure(
    "heart_unreadable", "Unreadable in the last 20 s", "s", 0, 20, decimals=0, window_s=UNREADABLE_WINDOW_S
)
FLAGGED = {
    flag: Measure(name, f"{label} beats in the last minute", "", 0, 30, 0, every_s=5, window_s=FLAG_WINDOW_S)
    for flag, name, label in ((ECTOPIC, "ectopic_beats", "Ectopic"), (MISSED, "missed_beats", "Missed"))
}

_RATE_ALARMS = ("heart_rate_high", "heart_rate_low")
RULES = {
    "ventricular_fibrillation": AlarmRule(
        measurement=FIBRILLATION.name,
        above=FIBRILLATION_S,
        priority="high",
        message="Ventricular fibrillation",
        replaces=("asystole", "ventricular_tachycardia"),
    ),
    "asystole": AlarmRule(
        measurement=PAUSE.name,
        above=NO_BEATS_S,
        priority="high",
        message="No heartbeat",
        replaces=("ventricular_tachycardia", "extreme_bradycardia", *_RATE_ALARMS),
        outranks=("beats_unreadable",),
    ),
    "ventricular_tachycardia": AlarmRule(
        measurement=RUN.name,
        above=0.5,
        hysteresis=0.2,
        grace_s=4,
        priority="high",
        message="Ventricular tachycardia",
        replaces=("extreme_tachycardia",),
        outranks=(*_RATE_ALARMS, "beats_unreadable"),
    ),
    "extreme_bradycardia": AlarmRule(
        measurement=SLOW_RATE.name,
        below=40,
        hysteresis=3,
        grace_s=HOVERING_S,
        priority="high",
        message="Extreme bradycardia",
        outranks=("heart_rate_low",),
    ),
    "extreme_tachycardia": AlarmRule(
        measurement=FAST_RATE.name,
        above=140,
        hysteresis=8,
        grace_s=HOVERING_S,
        priority="high",
        message="Extreme tachycardia",
        outranks=("heart_rate_high",),
    ),
    "heart_rate_high": AlarmRule(measurement=RATE.name, above=130, delay_s=5, hysteresis=5, grace_s=3),
    "heart_rate_low": AlarmRule(measurement=RATE.name, below=45, delay_s=5, hysteresis=3, grace_s=3),
    "beats_unreadable": AlarmRule(
        measurement=UNREADABLE.name,
        above=10,
        hysteresis=2,
        kind="technical",
        message="No readable heartbeat: check the patient and the sensor",
    ),
}
