"""The whole chain in one process: simulator, LSL, monitor, embedded broker and display."""

import asyncio
import contextlib
import os
import tempfile
import threading
from collections.abc import Callable
from dataclasses import replace

from ..simulators.patient import Patient
from ..simulators.publish import Publisher
from ..sinks.mqtt.embedded import HOST, embedded_broker
from ..stream.errors import InputError
from ..stream.lanes import Worker
from ..stream.lsl.discovery import discover
from ..stream.lsl.library import load_lsl
from ..stream.lsl.selector import StreamSelector
from .config import Config, MqttConfig
from .pipeline import run_until_stopped
from .plan import plan_beds
from .session import Session

BED = "demo"
PORT = 1883


def run_demo(
    patient: Patient, speed: float, has_display: bool, duration_s: float | None, say: Callable[[str], None]
) -> None:
    load_lsl("machine")  # whatever the user's own LSL config says
    publisher = Publisher(patient, f"demo-{os.getpid()}", speed)
    search = Worker("first search").submit(lambda: discover(0.5))
    streams = tuple(StreamSelector(source_id=source_id) for source_id in publisher.source_ids.values())
    config = Config(bed=BED, preset=patient.scenario.preset, streams=streams)
    session = Session(
        config, plan_beds(config, "demo"), has_display, None, duration_s, patient.scenario.view, True
    )
    session.prepare(say)
    finished = threading.Event()

    def play() -> None:
        publisher.wait_for_listeners(30, finished)
        publisher.play(finished)

    async def main(stop: asyncio.Event) -> None:
        async with contextlib.AsyncExitStack() as stack:
            mqtt = MqttConfig()
            try:
                port = await stack.enter_async_context(embedded_broker(PORT))
                mqtt = MqttConfig(
                    url=f"mqtt://{HOST}:{port}", state_dir=stack.enter_context(tempfile.TemporaryDirectory())
                )
                say(f"To see the MQTT messages: mosquitto_sub -h {HOST} -p {port} -t 'neurowatch/#' -v")
            except InputError as error:
                say(f"Running without MQTT. {error}")
            await replace(session, config=config.model_copy(update={"mqtt": mqtt})).run(search, stop)

    player = threading.Thread(target=play, name="simulator", daemon=True)
    player.start()
    try:
        run_until_stopped(main)
    finally:
        finished.set()
        player.join(2.0)
        publisher.close()
