"""The peer for latency: pylsl to MQTT with nothing in between. `python relay.py PORT SECONDS`."""

import json
import socket
import sys

import paho.mqtt.client as paho
import pylsl


def main() -> None:
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", int(sys.argv[1]))
    client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    (info,) = pylsl.resolve_byprop("type", "EEG", timeout=30)
    inlet = pylsl.StreamInlet(info, as_numpy=True, recover=False)
    inlet.open_stream(10)
    print("ready", flush=True)
    count, rate_hz = 0, round(info.nominal_srate())
    while count < int(sys.argv[2]) * rate_hz:
        samples, _ = inlet.pull_chunk(1.0, min_samples=1)
        if (count + len(samples)) // rate_hz > count // rate_hz:
            body = {"time_s": (count + len(samples)) // rate_hz, "value": float(samples[-1, 0])}
            client.publish("neurowatch/relay/measurement/sample", json.dumps(body))
            client.loop(0)
        count += len(samples)


if __name__ == "__main__":
    main()
