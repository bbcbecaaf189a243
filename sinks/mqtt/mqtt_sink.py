"""Publishing one bed. aiomqtt does not reconnect, so the retry loop and the outbox are ours."""

import asyncio
import contextlib
import json
import math
import time
from collections import deque
from collections.abc import AsyncIterator, Callable
from concurrent.futures import Future

import aiomqtt
from aiomqtt.exceptions import MqttConnectError

from ...stream import Alarm, Measure, Measurement
from ...stream.engine.lanes import Worker
from ...stream.model.events import Command, Layout, Status
from ...stream.text import printable
from ..sink import Sink
from .broker import RETRY_S, TIMEOUT_S, Broker, new_identifier
from .broker_client import BrokerClient
from .journal import Journal
from .messages import (
    alarm_message,
    closed_alarm_payload,
    measurement_message,
    status_message,
    topic,
    utc_now,
)
from .receipts import ASK_AFTER_BEATS, UNHEARD_AFTER_BEATS, Receipts

HEARTBEAT_S = 1.0
TOUCH_EVERY_S = 30.0
UNREACHABLE_AFTER_S = 3.0
FIRST_MQTT5_TRY_S = 1.0  # short, because some older brokers never answer it
CLEARED_KEPT_S = 10.0
MAX_COMMAND_BYTES = 1024
MAX_ALARM_BYTES = 16 << 10
_BATCH = 200
_GROUP = 20


class MqttSink(Sink):
    """Alarms wait for the broker for as long as it takes. Measurements from an outage are dropped."""

    name = "MQTT"
    takes = (Measurement, Alarm, Layout, Status)

    def __init__(self, bed: str, broker: Broker, journal: Journal, remote_acknowledge: bool = False) -> None:
        super().__init__()
        self.earlier_alarms = journal.earlier_alarms()
        self._broker = broker
        self._journal = journal
        self._disk = Worker("alarm journal")
        self._disk_fault = ""
        self._remote_acknowledge = remote_acknowledge
        self._layout = Layout(bed)
        self._ranks: dict[str, tuple[int | str, ...]] = {}
        self._status = Status(0.0, 1.0, None, 0.0)
        self._is_status_due = True
        self._shown: set[str] = {alarm.id for alarm in self.earlier_alarms if alarm.shown}
        self._latest = journal.latest()
        self._cleared_at: dict[str, float] = {}  # by topic, while the broker still retains the message
        self._receipts = Receipts()
        self._are_commands_refused = False
        # The same for each connection, so that the broker ends a dead one, and its will, before the next.
        self._identifier = new_identifier()
        self._has_used_mqtt5 = False
        self._mqtt5_try_s = FIRST_MQTT5_TRY_S
        self._alarms = deque(journal.unsent())
        self._number = self._alarms[-1][0] if self._alarms else 0
        self._measurements: deque[tuple[Measurement, str]] = deque(maxlen=self.capacity)
        self._work = asyncio.Event()
        self._is_drained = False
        self._down: tuple[float, str] | None = None  # since when, and why

    @property
    def fault(self) -> str:
        if self._down and time.monotonic() - self._down[0] > UNREACHABLE_AFTER_S:
            return f"The MQTT broker at {self._broker} cannot be used: {self._down[1]}"
        if self._receipts.overdue(UNHEARD_AFTER_BEATS):
            own = topic(self._layout.bed)
            return (
                f"No station hears this bed: the MQTT broker at {self._broker} drops its messages. "
                f"Its access list must let this login read and write {own}/#; "
                f"with the shipped list, set 'mqtt.username' to {own.partition('/')[2]}"
            )
        if self._are_commands_refused:
            commands = topic(self._layout.bed, "command")
            return f"Stations cannot acknowledge: the MQTT broker must let this login read {commands}/#"
        return self._disk_fault or super().fault

    async def run(self) -> None:
        intake = asyncio.create_task(self._take_in())
        try:
            while not await self._try_connection() and not self._is_drained:
                await asyncio.wait([intake], timeout=RETRY_S)
        finally:
            intake.cancel()
            self._on_disk(self._journal.touch)
            await asyncio.wait([asyncio.wrap_future(self._disk.submit(self._journal.close))], timeout=1.0)
            self._disk.close()

    async def _take_in(self) -> None:
        beat_at = touched_at = 0.0
        while events := await self.outbox.take():
            now, wall_s = utc_now(), time.monotonic()
            for event in events:
                if isinstance(event, Measurement):
                    if len(self._measurements) == self.capacity:
                        self.outbox.overflowed_at = wall_s
                    self._measurements.append((event, now))
                elif isinstance(event, Alarm):
                    self._keep(event, now)
                elif isinstance(event, Layout):
                    self._layout, self._is_status_due = event, True
                    self._ranks = {name: _rank(measure) for name, measure in event.measures.items()}
                elif isinstance(event, Status):
                    # The heartbeat comes from the bed, so a bed that hangs falls silent.
                    self._status = event
                    if wall_s - beat_at >= HEARTBEAT_S:
                        beat_at, self._is_status_due = wall_s, True
            if self._shown and wall_s - touched_at > TOUCH_EVERY_S:
                touched_at = wall_s
                self._on_disk(self._journal.touch)
            if self._measurements or self._alarms or self._is_status_due:
                self._work.set()
        self._is_drained = True
        self._work.set()

    def _keep(self, alarm: Alarm, now: str) -> None:
        entry = self._queue(*alarm_message(self._layout.bed, alarm, now), alarm.shown)
        (self._shown.add if alarm.shown else self._shown.discard)(alarm.id)
        self._on_disk(lambda: self._journal.add(*entry, alarm))

    def _queue(self, name: str, payload: str, is_shown: bool) -> tuple[int, str, str]:
        self._number += 1
        self._alarms.append(entry := (self._number, name, payload))
        self._latest[name] = payload
        if is_shown:
            self._cleared_at.pop(name, None)
        else:
            self._cleared_at[name] = time.monotonic()
        self._work.set()
        return entry

    def _on_disk(self, work: Callable[[], None]) -> None:
        def note(done: Future[None]) -> None:
            error = done.exception()
            self._disk_fault = f"Alarms cannot be kept on disk for the MQTT broker: {error}" if error else ""

        self._disk.submit(work).add_done_callback(note)

    async def _try_connection(self) -> bool:
        """True once everything has been delivered and the bed has stopped."""
        try:
            async with self._connect() as client, asyncio.TaskGroup() as group:
                self._down = None
                listening = group.create_task(self._listen(client))
                await self._publish(client)
                listening.cancel()
        except (ExceptionGroup, aiomqtt.MqttError, OSError) as error:
            cause = error.exceptions[0] if isinstance(error, ExceptionGroup) else error
            self._down = (self._down[0] if self._down else time.monotonic(), printable(str(cause)))
            self._measurements.clear()
            return False
        return True

    @contextlib.asynccontextmanager
    async def _connect(self) -> AsyncIterator[BrokerClient]:
        """With MQTT 5 if the broker has it, since that reports refusals and lets retained messages expire."""
        async with contextlib.AsyncExitStack() as stack:
            client = self._client(aiomqtt.ProtocolVersion.V5)
            client.timeout = self._mqtt5_try_s
            try:
                await stack.enter_async_context(client)
                self._has_used_mqtt5 = True
                client.timeout = self._mqtt5_try_s = TIMEOUT_S
            except aiomqtt.MqttError as error:
                # Older brokers refuse the version, hang up, or misread the login.
                is_only_slow = self._has_used_mqtt5 and not isinstance(error, MqttConnectError)
                if is_only_slow or not client.was_reached:
                    raise
                client = await stack.enter_async_context(self._client(aiomqtt.ProtocolVersion.V311))
            yield client

    def _client(self, protocol: aiomqtt.ProtocolVersion) -> BrokerClient:
        will = aiomqtt.Will(*status_message(self._layout, "offline"), qos=1, retain=True)
        return self._broker.client(
            self._identifier, protocol=protocol, will=will, max_queued_incoming_messages=1000
        )

    async def _subscribe(self, client: BrokerClient) -> None:
        bed = self._layout.bed
        if self._remote_acknowledge:
            commands = topic(bed, "command", "acknowledge")
            self._are_commands_refused = not await client.try_subscribe(commands, qos=1)
        # For receipts. A refusal is no fault in itself, because an MQTT 5 broker gives its own.
        await client.subscribe([(topic(bed, "status"), 0), (topic(bed, "alarm") + "/#", 0)])

    async def _publish(self, client: BrokerClient) -> None:
        await self._subscribe(client)
        await self._publish_again(client, list(self._latest))  # a broker that restarted may have lost them
        self._is_status_due = True
        while True:
            self._work.clear()
            while self._alarms:
                number, name, payload = self._alarms[0]
                await self._publish_alarm(client, name, payload)
                self._alarms.popleft()
                self._on_disk(lambda number=number: self._journal.sent(number))
            await self._publish_measurements(client)
            if self._is_status_due:
                self._is_status_due = False
                await self._beat(client)
            if not (self._alarms or self._measurements):
                if self._is_drained:
                    await client.retain(*self._status_message("stopped"))
                    return
                await self._work.wait()

    async def _publish_alarm(self, client: BrokerClient, name: str, payload: str) -> None:
        self._receipts.expect(name)
        if await client.retain(name, payload):
            self._receipts.confirm(name)

    async def _publish_again(self, client: BrokerClient, names: list[str]) -> None:
        for name in names:
            if name in self._latest and all(entry[1] != name for entry in self._alarms):
                await self._publish_alarm(client, name, self._latest[name])

    async def _beat(self, client: BrokerClient) -> None:
        name, payload = self._status_message("online")
        self._receipts.beat()
        self._receipts.expect(name)
        unconfirmed = self._receipts.overdue(ASK_AFTER_BEATS)
        if unconfirmed and not client.reports_refusals and self._mqtt5_try_s < TIMEOUT_S:
            self._mqtt5_try_s = TIMEOUT_S  # the broker may only have been slow, and MQTT 5 needs no echo
            raise aiomqtt.MqttError("it does not confirm messages")
        # Seldom at QoS 1: heartbeats would fill the queue of a subscriber that is away, and displace alarms.
        if name not in unconfirmed or not client.reports_refusals:
            await client.publish(name, payload, retain=True)
        elif await client.retain(name, payload):
            self._receipts.trust(name)
        await self._publish_again(client, unconfirmed)
        if client.reports_refusals:
            await self._expire_cleared(client)

    async def _expire_cleared(self, client: BrokerClient) -> None:
        """Repeats each with an expiry. Deleting it would send subscribers an empty payload, which is no JSON.

        The first message has none, which would also take it from the queue of an absent subscriber.
        """
        for name in list(self._cleared_at):
            is_due = time.monotonic() - self._cleared_at.get(name, math.inf) > CLEARED_KEPT_S
            if is_due and not self._alarms:
                payload = self._latest[name]
                if await client.retain(name, payload, expiry_s=1) and self._latest[name] is payload:
                    del self._latest[name], self._cleared_at[name]
                    self._receipts.confirm(name)

    async def _publish_measurements(self, client: BrokerClient) -> None:
        batch = [self._measurements.popleft() for _ in range(min(_BATCH, len(self._measurements)))]
        batch.sort(key=lambda entry: self._ranks.get(entry[0].name, ()))
        # aiomqtt writes nothing until a whole group is queued, so small groups get values out sooner.
        for start in range(0, len(batch), _GROUP):
            group = batch[start : start + _GROUP]
            await client.publish_all([measurement_message(self._layout.bed, *entry) for entry in group])

    def _status_message(self, state: str) -> tuple[str, str]:
        accepts_commands = self._remote_acknowledge and not self._are_commands_refused
        return status_message(self._layout, state, self._status, sorted(self._shown), accepts_commands)

    async def _listen(self, client: BrokerClient) -> None:
        """Also what notices, by raising, that the connection is gone."""
        async for message in client.messages:
            name = message.topic.value
            if not message.retain:
                self._receipts.confirm(name)
            with contextlib.suppress(ValueError, TypeError, KeyError, RecursionError):
                if name == topic(self._layout.bed, "command", "acknowledge"):
                    self._obey(message)
                elif name != topic(self._layout.bed, "status") and len(message.payload) <= MAX_ALARM_BYTES:
                    self._correct(message)

    def _obey(self, message: aiomqtt.Message) -> None:
        # A retained command would be obeyed again at every reconnection.
        if self._remote_acknowledge and not message.retain and len(message.payload) <= MAX_COMMAND_BYTES:
            request = json.loads(message.payload)
            if request["id"] in self._shown:
                who = printable(str(request.get("by", "unnamed")), 64)
                self.on_command(Command("acknowledge", request["id"], f"mqtt: {who}"))

    def _correct(self, message: aiomqtt.Message) -> None:
        """Makes an alarm that the broker holds for this bed agree with what the bed shows."""
        name, fields = message.topic.value, json.loads(message.payload)
        is_shown = fields["active"] or fields["latched"]
        if name in self._latest:
            if not is_shown and fields["id"] in self._shown and name not in self._cleared_at:
                self._queue(name, self._latest[name], True)  # closed by a second monitor under this name
        elif message.retain and is_shown:  # from an earlier run, whose journal is gone
            self._queue(name, closed_alarm_payload(fields), False)
        elif message.retain:
            self._latest[name], self._cleared_at[name] = message.payload.decode(), time.monotonic()


def _rank(measure: Measure) -> tuple[int | str, ...]:
    """Within one batch: quick before slow, headlines first, and the many per-channel values last."""
    return measure.every_s, not measure.headline, measure.per_channel, measure.name
