"""Running the estimators behind alarms as plain Python, while the first start compiles their kernels."""

import time
from collections.abc import Callable, Collection

from ...stream.engine.lanes import LiveLanes
from ...stream.model.events import Event
from ..bed import Bed

MOST_CHANNELS = 32  # with more, one second of an input would hold up the bed for over half a second
REST_SHARE = 0.25  # of the time that a turn took
SPED_UP_SHARE_S = 1.5  # all that each gets in a replay that it cannot keep up with; compiling needs the rest


class InterpretedTurns:
    """Gives one second of signal at a time to the estimator that has had the least processor time.

    So a cheap one, such as `heart`, keeps up even when the others trail.
    """

    def __init__(self, bed: Bed, lanes: LiveLanes, speed: Callable[[], float]) -> None:
        self._bed, self._lanes, self._speed = bed, lanes, speed
        self._spent_s: dict[str, float] = {}
        self.due_at: float | None = None  # the next turn; None if nothing waited at the last

    @property
    def are_needed(self) -> bool:
        return any(map(self._bed.can_run, self._spent_s))

    def hold(self, unready: Collection[str]) -> None:
        self._bed.hold(unready)
        wanted = [
            name for name in self._bed.estimators if name in unready and self._bed.is_behind_alarm(name)
        ]
        self._spent_s = {name: self._spent_s.get(name, 0.0) for name in wanted}
        self._lanes.interpreted = set(self._spent_s)

    def take(self) -> list[Event]:
        began_at = time.monotonic()
        if began_at < (self.due_at or 0.0):
            return []
        events: list[Event] = []
        self.due_at = None
        for name in sorted(filter(self._may_take_turn, self._spent_s), key=self._spent_s.__getitem__):
            has_run, found = self._bed.give_turn(name)
            events += found
            if has_run:
                took_s = time.monotonic() - began_at
                self._spent_s[name] += took_s
                self.due_at = began_at + (1 + REST_SHARE) * took_s
                break
        return events

    def _may_take_turn(self, name: str) -> bool:
        if self._speed() > 2 and self._spent_s[name] > SPED_UP_SHARE_S:
            return False
        inputs = self._bed.layout.inputs
        return self._bed.can_run(name) and all(
            len(inputs[kind].labels) <= MOST_CHANNELS for kind in self._bed.kinds_behind(name)
        )
