"""Everything that a bed tells its sinks."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from .alarm import Alarm, AlarmRule, Priority
from .chunk import Chunk, Marker, Stream
from .estimator import Result
from .inputs import PRESSURES, Input
from .kinds import Kind
from .measurement import Measure
from .quality import SignalQuality


@dataclass(frozen=True)
class Layout:
    """What a bed measures, sent before any data and again whenever it changes."""

    bed: str
    streams: tuple[Stream, ...] = ()
    inputs: dict[Kind, Input] = field(default_factory=dict)
    views: dict[str, tuple[Measure, ...]] = field(default_factory=dict)
    rules: dict[str, AlarmRule] = field(default_factory=dict)
    running: tuple[str, ...] = ()
    left_out: dict[str, str] = field(default_factory=dict)  # estimator: reason
    notes: tuple[str, ...] = ()
    windows_s: dict[str, float] = field(default_factory=dict)  # how far back each measure looks
    rests_on: dict[str, tuple[Kind, ...]] = field(default_factory=dict)  # the signals behind each measure
    steps_s: dict[str, float] = field(default_factory=dict)  # of each measure whose step is under a second
    rules_off: dict[str, AlarmRule] = field(default_factory=dict)  # switched off, so not in `rules`
    configured_rules: dict[str, AlarmRule] = field(default_factory=dict)  # both, before bedside changes

    @property
    def measures(self) -> dict[str, Measure]:
        return {measure.name: measure for measures in self.views.values() for measure in measures}

    def summary(self) -> list[str]:
        """What runs, what does not and why, a line each."""
        signals = [
            f"{kind.upper()} {len(source.labels)} x {source.rate_hz:g} Hz"
            + f" from '{source.labels[0]}'" * (kind in PRESSURES)
            if source.rate_hz
            else f"{kind}s"
            for kind, source in self.inputs.items()
        ]
        reasons: dict[str, list[str]] = {}
        for name, reason in self.left_out.items():
            reasons.setdefault(reason, []).append(name)
        return [
            f"Signals: {', '.join(signals) or 'none'}. Running: {', '.join(self.running) or 'nothing'}.",
            *(f"Left out ({reason}): {', '.join(names)}." for reason, names in reasons.items()),
            *self.notes,
        ]


class PlotDeclared(NamedTuple):
    """Says which view a plot or table belongs to, before the first of its name."""

    name: str
    view: str


class InputTimeout(NamedTuple):
    """The bed has stopped waiting for these seconds of one kind of input."""

    kind: Kind
    from_s: int
    until_s: int


class Notice(NamedTuple):
    """Something that the user should read, but that is no alarm."""

    time_s: float
    text: str


class Command(NamedTuple):
    """What a user did. `target` is an alarm id (empty for all), a mark's text, or encoded limits."""

    action: Literal["acknowledge", "pause_audio", "resume_audio", "mark", "confirm", "reject", "set_limits"]
    target: str = ""
    by: str = "display"
    time_s: float = 0.0


class Status(NamedTuple):
    """A live bed's sign of life, sent several times a second."""

    time_s: float
    speed: float
    audible: Priority | None
    audio_paused_s: float  # time left
    lsl_zero_s: float | None = None  # this machine's LSL clock at bed time 0; known from the first sample on
    is_compiling: bool = False  # estimators behind alarms still lack their kernels


Event = (
    Layout
    | PlotDeclared
    | Chunk
    | Marker
    | SignalQuality
    | Result
    | Alarm
    | Notice
    | Command
    | Status
    | InputTimeout
)
