"""A bed fed by LSL. This is where wall time comes in: silence, lateness, and what users do."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from ...stream import Alarm
from ...stream.engine.lanes import LiveLanes
from ...stream.lsl.discovery import Candidate, port_warning
from ...stream.lsl.inbox import Inbox
from ...stream.lsl.inlet import Closed, Delivery
from ...stream.lsl.library import load_lsl
from ...stream.lsl.slots import StreamSlot, slots_for
from ...stream.model.chunk import Chunk, Stream
from ...stream.model.events import Command, Event, Notice, Status
from ...stream.model.inputs import NO_STREAM, unmatched_overrides
from ...stream.model.kinds import EVENTS, UNITLESS, WAVEFORMS
from ...stream.time.bed_clock import BedClock
from ..bed import Bed
from ..config.plan import Plan
from .connection import Connection
from .interpreted_turns import InterpretedTurns
from .search_advice import why_idle
from .step_guard import StepGuard
from .stream_faults import stream_faults, waveforms_from

TICK_S = 0.25
APPEAR_WITHIN_S = 3.0
BEHIND_S = 0.5  # once samples wait this long, slow estimators give way
ALARMS_AHEAD_S = 0.02  # for the values behind alarms to reach the sinks before other work competes
MAX_SKEW_S = 12.0  # how far one stream may trail another before it is no longer waited for
EVENT_WAIT_S = 0.3  # markers have no rate, so only waiting can show that a second is complete


class LiveBed:
    """Not thread-safe: only `inbox`, `messages` and `found` may be written from outside its worker."""

    def __init__(
        self,
        plan: Plan,
        wake: Callable[[], None],
        at_once: Callable[[Sequence[object]], object],
        batch_s: float,
    ) -> None:
        self.bed = Bed(plan, lanes := LiveLanes(lambda: self._waited_s > BEHIND_S))
        self.turns = InterpretedTurns(self.bed, lanes, lambda: self._clock.speed)
        self.inbox = Inbox(wake)
        self.messages: deque[Command | Notice] = deque(maxlen=1000)
        self.found: deque[Sequence[Candidate]] = deque(maxlen=1)
        self._lanes, self._at_once, self._guard = lanes, at_once, StepGuard()
        self._others_at: float | None = None  # when the estimators that no alarm needs may go on
        self.bed.go_live(
            self._give_at_once,
            lambda: bool(self.inbox or self._guard.wait_s(time.monotonic())),
            lambda: self._others_at is None or time.monotonic() < self._others_at,
        )
        self._held: list[Event] = []  # until the short step that is due has gone out
        self._clock = BedClock(lambda: load_lsl().local_clock())
        self._batch_s = batch_s
        self.connections = [self._connection(slot) for slot in slots_for(plan.streams)]
        self._started_at = math.inf
        self._ticked_at = -math.inf
        self._waited_s = 0.0
        self._has_data = False
        self._recent_times: deque[tuple[float, float]] = deque()
        self._is_missing_signal = False
        self._told: dict[object, set[str]] = {}  # for each subject, the notices that still hold
        self._was_lost: set[str] = set()
        self._attached_at = math.inf
        self._on_air: set[str] | None = None

    @property
    def is_searching(self) -> bool:
        """Something is missing, so discovery should be quick."""
        return not self._has_data or self._is_missing_signal

    @property
    def idle_s(self) -> float:
        """How long the next `step` may wait, if nothing comes."""
        if self.inbox:
            return 0.0
        if self.turns.due_at is not None:
            return max(0.0, self.turns.due_at - time.monotonic())
        if not (self._held or self.bed.is_paused):
            return TICK_S
        wall_s = time.monotonic()
        return max(self._guard.wait_s(wall_s), 0.0 if self._held else (self._others_at or 0.0) - wall_s)

    def start(self, earlier: Iterable[Alarm]) -> list[Event]:
        self._started_at = time.monotonic()
        return [self.bed.layout, *self.bed.resume(earlier)]

    def step(self, sink_faults: Mapping[str, str]) -> list[Event]:
        """Work through what has come in, for a moment at most so that results keep flowing in a backlog."""
        began_at = time.monotonic()
        if self.found and not self._guard.wait_s(began_at):
            self._held += self._connect(self.found.pop(), began_at)
        while (wall_s := time.monotonic()) - began_at < 0.05 and (delivery := self.inbox.take(wall_s)):
            self._held += self._receive(delivery, wall_s)
        if self._guard.wait_s(wall_s):
            return []  # the sinks' threads would compete with the step
        events, self._held = self._held, []
        if self.bed.is_paused:
            self._others_at = self._others_at or wall_s + ALARMS_AHEAD_S
            events += self.bed.collect()
        if not self.bed.is_paused:
            self._others_at = None
        was_commanded = bool(self.messages)
        while self.messages:
            message = self.messages.popleft()._replace(time_s=self._now_s(wall_s))
            events += self.bed.apply_command(message, wall_s) if isinstance(message, Command) else [message]
        if was_commanded or wall_s - self._ticked_at >= 0.9 * TICK_S:
            self._ticked_at = wall_s
            events += self._tick(wall_s, sink_faults)
        return events

    def stop(self) -> list[Event]:
        inlets = [connection.inlet for connection in self.connections if connection.inlet]
        for inlet in inlets:
            inlet.close()
        events = self._held + self.bed.finish()
        self._lanes.close()
        for inlet in inlets:
            inlet.join(1.0)
        return events

    def _give_at_once(self, events: Sequence[object]) -> None:
        self._at_once(events)
        self._guard.note(events, time.monotonic())

    def _now_s(self, wall_s: float) -> float:
        """Bed time as far as the bed has got, which in a backlog is short of what has arrived."""
        return float(self.bed.finished_s()) if self._waited_s > BEHIND_S else self._clock.now(wall_s)

    def _connection(self, slot: StreamSlot) -> Connection:
        return Connection(slot, self._clock, self.inbox.put, self._batch_s, self.bed.plan.channels)

    def _status(self, now_s: float, wall_s: float) -> Status:
        status = self.bed.status(now_s, self._clock.speed, wall_s)
        return status._replace(lsl_zero_s=self._clock.lsl_zero_s, is_compiling=self.turns.are_needed)

    def _tell(self, subject: object, texts: Iterable[str], wall_s: float) -> list[Event]:
        """A notice for each of these that is news."""
        texts, told = list(filter(None, texts)), self._told.get(subject, ())
        self._told[subject] = set(texts)
        return [Notice(self._now_s(wall_s), text) for text in texts if text not in told]

    def _connect(self, found: Sequence[Candidate], wall_s: float) -> list[Event]:
        bound = [connection for connection in self.connections if connection.inlet]
        for connection in bound:
            connection.consider(self._free_for(connection, found), wall_s)
        # With no config, a second stream of one kind suggests a second patient, so bind nothing new.
        is_alone = not any(
            c.doubt and c.slot.kind in WAVEFORMS and not (c.slot.selector or c.slot.kind in UNITLESS)
            for c in bound
        )
        for connection in self.connections:  # which grows by the streams that share a source id
            if connection not in bound:
                connection.consider(self._free_for(connection, found), wall_s, may_bind=is_alone)
            names = {other.slot.name for other in self.connections}
            siblings = connection.slot.siblings(self._free_for(connection, found))
            self.connections += [self._connection(slot) for slot in siblings if slot.name not in names]
        events = self._tell("doubts", [c.doubt for c in self.connections if c.slot.is_optional], wall_s)
        if (on_air := {candidate.uid for candidate in found}) != self._on_air:
            self._on_air = on_air
            events += self._tell("ports", [port_warning(found)], wall_s)
        is_connecting = any(c.inlet and not (c.stream or c.why_lost(wall_s)) for c in self.connections)
        has_signal = any(kind in self.bed.layout.inputs for kind in WAVEFORMS if kind not in UNITLESS)
        if self.bed.layout.running or has_signal or is_connecting or any(c.doubt for c in self.connections):
            return events
        taken = {c.slot.bound.uid for c in self.connections if c.slot.bound}
        return events + self._tell("idle", [why_idle(found, taken, self.bed.plan, self.bed.layout)], wall_s)

    def _free_for(self, connection: Connection, found: Sequence[Candidate]) -> list[Candidate]:
        """Two names for one stream must not connect it twice."""
        taken = {c.slot.bound.uid for c in self.connections if c is not connection and c.slot.bound}
        return [candidate for candidate in found if candidate.uid not in taken]

    def _receive(self, delivery: Delivery, wall_s: float) -> list[Event]:
        connection = next(c for c in self.connections if c.slot.name == delivery.inlet.stream_id)
        item = delivery.item
        if isinstance(item, Closed):
            if delivery.inlet is not connection.inlet:
                return []
            connection.note_closed(item)
            self._ticked_at = -math.inf
            return [
                Notice(
                    self._now_s(wall_s), f"Disconnected from '{delivery.inlet.candidate.name}': {item.reason}"
                )
            ]
        if isinstance(item, Stream):
            is_unchanged, connection.stream = item == connection.stream, item
            notice = Notice(self._now_s(wall_s), f"Connected to {delivery.inlet.candidate}.")
            events: list[Event] = [notice, *([] if is_unchanged else self.bed.attach([item]))]
            self._attached_at = wall_s
            for other in self.connections:
                if other.inlet:
                    other.inlet.step_s = self.bed.step_s(other.slot.name)
                    other.inlet.wait_for_steps_s = self._guard.wait_s
            return events
        self._waited_s = wall_s - delivery.pulled_at
        connection.age_s = delivery.age_s + self._waited_s
        if self._has_data:
            return self.bed.push(item)
        self._has_data = True
        first_s = float(item.times_s[0] if isinstance(item, Chunk) else item.time_s)
        self.bed.start_at(max(0, math.floor(first_s + 1e-6)))
        # A recorder needs the offset from LSL's clock before the first sample.
        return [self._status(max(0.0, first_s), wall_s), *self.bed.push(item)]

    def _tick(self, wall_s: float, sink_faults: Mapping[str, str]) -> list[Event]:
        if not self.inbox:
            self._waited_s = 0.0
        now_s = self._now_s(wall_s)
        lost = {c.slot.name: reason for c in self.connections if (reason := c.why_lost(wall_s))}
        faults = stream_faults(
            self.bed, self.connections, lost, wall_s, self._clock.speed, self._is_overdue(wall_s)
        ) | {("sink_failed", name): text for name, text in sink_faults.items() if text}
        self._is_missing_signal = any(name == "signal_lost" for name, _ in faults)
        events = [*self.bed.collect(), *self.bed.set_live_faults(faults, now_s, not self._is_overdue(wall_s))]
        if self._has_data:
            events += self._stop_waiting(wall_s, now_s, lost)
        return [*events, *self._advice(wall_s), self._status(now_s, wall_s)]

    def _advice(self, wall_s: float) -> list[Event]:
        notes = [note for c in self.connections if c.inlet for note in list(c.inlet.notes)]
        events = self._tell("senders", notes, wall_s)
        if wall_s - self._attached_at > APPEAR_WITHIN_S:  # a pattern may be for a stream that connects next
            self._attached_at = math.inf
            streams = [connection.stream for connection in self.connections if connection.stream]
            events += self._tell("patterns", unmatched_overrides(streams, self.bed.plan.channels), wall_s)
        return events

    def _is_overdue(self, wall_s: float) -> bool:
        return wall_s - self._started_at > APPEAR_WITHIN_S

    def _end_lost_trends(self, now_s: float, lost: Mapping[str, str]) -> list[Event]:
        """A trend's last value stands until the next, but not once its sender is known to be gone."""
        events: list[Event] = []
        for connection in self.connections:
            name, stream = connection.slot.name, connection.stream
            if name in lost and name not in self._was_lost and stream and 0 < stream.rate_hz < 1:
                time_s = max(now_s, connection.inlet.end_s + 1e-3 if connection.inlet else 0.0)
                events += self.bed.push(
                    Chunk(name, np.array([time_s]), np.full((len(stream.channels), 1), np.nan))
                )
        self._was_lost = set(lost)
        return events

    def _stop_waiting(self, wall_s: float, now_s: float, lost: Mapping[str, str]) -> list[Event]:
        """Report seconds as missing where no more can be expected, so that nothing else is held up."""
        self._recent_times.append((wall_s, now_s))
        while len(self._recent_times) > 1 and wall_s - self._recent_times[1][0] >= EVENT_WAIT_S:
            self._recent_times.popleft()
        bed, events = self.bed, self._end_lost_trends(now_s, lost)
        trends = {connection.slot.name for connection in self.connections if connection.is_sparse}
        for kind, source in bed.layout.inputs.items():
            if kind in EVENTS or source.stream_id in trends:
                until_s = self._recent_times[0][1]
            elif source.stream_id in (NO_STREAM, *lost) and self._waited_s <= BEHIND_S:
                until_s = now_s
            else:
                until_s = bed.finished_s() - MAX_SKEW_S * max(1.0, self._clock.speed)
            events += bed.close_until(until_s, [kind])
        for connection in self.connections:
            if connection.inlet and (placement := connection.inlet.placement):
                own = waveforms_from(bed, connection.slot.name)
                placement.closed_s = max(map(bed.finished_s, own), default=-math.inf)
        return events
