"""Monitoring begins before every kernel is compiled, and loses nothing by that."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from support import ROOT, Outcome, make_bed, part, run, simulated

from neurowatch.monitor.live.first_start import kernels_behind
from neurowatch.stream import Measurement
from neurowatch.stream.dsp import kernels

PLUG_IN = """
import numpy as np
from neurowatch.stream import Estimator, Kind, Measure
from neurowatch.stream.dsp.kernels import kernel

@kernel("(f8[::1],)")
def _highest(x):
    return np.sort(x)[-1]

class Highest(Estimator):
    needs, view, measures = (Kind.ICP,), "ICP", (Measure("highest", "Highest", "mmHg", 0, 99),)

    def update(self, frame):
        return [self.measures[0].at(frame.end_s, _highest(frame.signals[Kind.ICP].data[0]))]
"""
UNCOMPILED = """
import pickle, sys
from support import make_bed
from neurowatch.monitor.live.interpreted_turns import InterpretedTurns
from neurowatch.stream.dsp.kernels import interpreting
from neurowatch.stream.engine.lanes import LiveLanes

only, signals = pickle.load(sys.stdin.buffer)
lanes = LiveLanes()
bed = make_bed(only, lanes)
turns = InterpretedTurns(bed, lanes, lambda: 1.0)
turns.hold(list(bed.estimators))
events = bed.attach(stream for stream, _ in signals)
assert turns.are_needed
with interpreting():
    events += [event for _, chunk in signals for event in bed.push(chunk)] + turns.take()
    while turns.due_at:
        events += turns.take()
pickle.dump([event for event in events if hasattr(event, "value")], sys.stdout.buffer)
"""


def test_alarms_run_before_anything_is_compiled_and_give_the_same_values(tmp_path):
    signals = [(stream, part(chunk, chunk.times_s < 11)) for stream, chunk in simulated("rest", 20)]
    signals[0][1].data[2, 600:700], signals[0][1].data[3] = np.nan, 0.0
    only = ["heart", "seizure", "depth", "icp"]
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": str(ROOT / "tests" / "helpers")}
    given = pickle.dumps(([*only, "permutation"], signals))
    done = subprocess.run([sys.executable, "-c", UNCOMPILED], input=given, env=env, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    plain, compiled = Outcome(pickle.loads(done.stdout)), run(only, *signals)
    assert not list(tmp_path.rglob("*.nbc")) and not plain.measurements("rpe")
    for name in ("heart_rate", "seizure_probability", "depth_index", "cpp"):
        values = plain.series(name)[1]
        assert np.isfinite(values[-1]) and values == pytest.approx(compiled.series(name)[1], nan_ok=True)
    order = [m.name for m in plain if m.time_s == 11]
    assert order.index("heart_rate") < order.index("seizure_probability")  # the cheap one does not wait


def test_an_estimator_that_was_held_catches_up_and_holds_up_no_other():
    signals, bed = simulated("rest", 20), make_bed(["permutation", "icp_level"])
    bed.hold(["band_eeg"])
    outcome = Outcome(bed.attach(stream for stream, _ in signals))
    outcome += [event for _, chunk in signals for event in bed.push(part(chunk, chunk.times_s < 20))]
    assert len(outcome.measurements("icp_mean")) == 20 and not outcome.measurements("rpe")
    bed.hold([])
    outcome += bed.collect()
    assert set(outcome.of(Measurement)) == set(run(["permutation", "icp_level"], *signals).of(Measurement))


def test_an_estimator_waits_only_for_its_own_kernels():
    bed = make_bed(["permutation", "heart"])
    found = kernels_behind(type(bed.estimators["permutation"]).__module__, kernels.declared)
    folders = {kernel.function.__module__.split(".")[2] for kernel in found}
    assert "common" in folders and "heart" not in folders


def test_a_kernel_that_is_not_cached_is_compiled_beside_a_running_monitor(rig):
    (rig.folder / "highest.py").write_text(PLUG_IN)
    (info := rig.folder / "highest-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: highest\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[neurowatch.estimators]\nhighest = highest:Highest\n")
    rig.env["PYTHONPATH"] = str(rig.folder)
    rig.any_broker()
    heard = rig.subscribe()
    rig.sender()
    monitor = rig.monitor('estimators = ["icp_level", "highest"]')
    monitor.expect("Later starts will not need this", 150)
    assert "First start" in monitor.output and list(rig.folder.glob("__pycache__/highest._highest*.nbi"))
    values = heard.wait_values("highest", 3)
    assert values[0]["time_s"] == heard.on("bed1/measurement/icp_mean")[0]["time_s"]
    assert 12 < values[-1]["value"] < 15 and not heard.on("bed1/alarm/estimator_failed")
