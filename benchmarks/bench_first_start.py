"""The first start after installing, with an empty kernel cache, beside compiling everything beforehand."""

import sys
import time

from bedside import rig_with_broker, wait_for
from harness import Result

EVERYTHING = (
    "from neurowatch.monitor.config.plan import plan_bed;"
    "from neurowatch.monitor.config.schema import Config;"
    "from neurowatch.stream.dsp.kernels import compile_kernels; plan_bed(Config(), ''); compile_kernels()"
)
SHOWN = ("icp_mean", "depth_index", "heart_rate", "seizure_probability")


def run() -> list[Result]:
    with rig_with_broker() as rig:
        heard = rig.subscribe()
        rig.neurowatch("simulate", "rest", "--duration", 300, "--wait", 60)
        time.sleep(4)
        rig.env["NUMBA_CACHE_DIR"] = str(rig.folder / "first")
        began = time.monotonic()
        monitor = rig.monitor()
        wait_for(lambda: all(heard.values(name) for name in SHOWN), 170)
        monitor.stop()
        first_s = {
            name: next(
                at for topic, body, at in heard.messages if topic.endswith(name) and body["value"] is not None
            )
            - began
            for name in SHOWN
        }
        rig.env["NUMBA_CACHE_DIR"] = str(rig.folder / "peer")
        began = time.monotonic()
        assert rig.start(sys.executable, "-c", EVERYTHING).wait(300) == 0
        detail = ", ".join(f"{name} {seconds:.0f} s" for name, seconds in first_s.items())
        detail += f"; the peer {time.monotonic() - began:.0f} s"
    return [
        Result(
            "First start until the first heart rate",
            "Compiling first",
            first_s["heart_rate"],
            12,
            "s",
            True,
            detail,
        )
    ]
