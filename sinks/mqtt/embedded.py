"""A broker inside the process, for the demo and for tests. It listens on loopback only."""

import contextlib
import logging
import socket
from collections.abc import AsyncIterator

from ...stream.errors import InputError

HOST = "127.0.0.1"


def _free_port(preferred: int) -> int:
    with socket.socket() as probe:
        try:
            probe.bind((HOST, preferred))
        except OSError:
            probe.bind((HOST, 0))
        return probe.getsockname()[1]


@contextlib.asynccontextmanager
async def embedded_broker(preferred_port: int = 0) -> AsyncIterator[int]:
    """Yields the port, which is another one if the preferred port is taken."""
    try:
        from amqtt.broker import Broker
    except ImportError as error:
        raise InputError(
            'The embedded broker is not installed. In the checkout: pip install ".[broker]"'
        ) from error
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    port = _free_port(preferred_port)
    broker = Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"{HOST}:{port}"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )
    await broker.start()
    try:
        yield port
    finally:
        await broker.shutdown()
