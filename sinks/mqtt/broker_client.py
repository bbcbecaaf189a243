"""aiomqtt's client, with what it leaves out: closing a connection that failed, and the broker's refusals."""

import contextlib
import math
from collections.abc import Sequence
from typing import Any, Self

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode


class BrokerClient(aiomqtt.Client):
    was_reached = False  # something listens at the address, whether or not it let us in
    _was_refused = False

    async def __aenter__(self) -> Self:
        try:
            return await super().__aenter__()
        except BaseException:
            self._close_socket()
            raise

    async def __aexit__(self, *details: Any) -> None:
        try:
            await super().__aexit__(*details)
        finally:
            self._close_socket()

    @property
    def reports_refusals(self) -> bool:
        """Before MQTT 5, a broker acknowledges even the messages that its access list drops."""
        return self._client.protocol == aiomqtt.ProtocolVersion.V5

    async def retain(self, topic: str, payload: str, expiry_s: int = 0) -> bool:
        """Publish at QoS 1, one message at a time. True only if the broker says that it was allowed."""
        properties = None
        if expiry_s:
            properties = Properties(PacketTypes.PUBLISH)
            properties.MessageExpiryInterval = expiry_s
        self._was_refused = False
        await self.publish(topic, payload, qos=1, retain=True, properties=properties)
        return self.reports_refusals and not self._was_refused

    async def publish_all(self, messages: Sequence[tuple[str, str]]) -> None:
        """At QoS 0. They leave in order, so only the last is waited for, which saves most of the work."""
        for message in messages[:-1]:
            self._client.publish(*message)
        await self.publish(*messages[-1], timeout=math.inf)  # the keep-alive notices a broker that hangs

    async def try_subscribe(self, pattern: str, qos: int = 0) -> bool:
        """False if the broker refuses, which aiomqtt returns as a code and does not raise."""
        codes = await self.subscribe(pattern, qos)
        return not any(code.is_failure if isinstance(code, ReasonCode) else code >= 0x80 for code in codes)

    def _on_socket_open(self, *details: Any, **named: Any) -> None:
        self.was_reached = True
        super()._on_socket_open(*details, **named)

    def _on_publish(
        self, client: Any, userdata: Any, mid: int, reason_code: ReasonCode, properties: Properties
    ) -> None:
        self._was_refused |= reason_code.is_failure
        super()._on_publish(client, userdata, mid, reason_code, properties)

    def _close_socket(self) -> None:
        """A slow broker may yet accept a connection that timed out. DISCONNECT makes it drop the will."""
        paho = self._client
        if paho.socket() is not None:
            paho.on_socket_register_write = None  # so that paho writes now, and not from the event loop
            with contextlib.suppress(OSError):
                paho.disconnect()
            paho._sock_close()
