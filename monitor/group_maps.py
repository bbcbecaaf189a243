"""Reading recordings for a group fit of microstate maps."""

from collections.abc import Sequence
from pathlib import Path

from ..estimators.brain_heart.group import ScalpSample
from ..estimators.brain_heart.microstates import MicrostateSettings
from ..estimators.eeg.band import BandLimiter
from ..stream.engine import Engine
from ..stream.errors import InputError
from ..stream.files import open_recording
from ..stream.files.choice import for_monitoring
from ..stream.inputs import ChannelOverride, apply_overrides, choose_inputs, unknown_unit_message
from ..stream.kinds import Kind
from ..stream.lanes import Lanes


def sample_recording(
    path: Path,
    settings: MicrostateSettings,
    overrides: Sequence[ChannelOverride] = (),
    rate_hz: float | None = None,
) -> ScalpSample:
    recording = for_monitoring(open_recording(path, rate_hz, overrides), overrides)
    inputs, notes = choose_inputs([apply_overrides(stream, overrides) for stream in recording.streams])
    sample = ScalpSample(settings)
    engine = Engine({"band_eeg": BandLimiter, "sample": lambda: sample}, Lanes())
    engine.set_inputs({kind: source for kind, source in inputs.items() if kind is Kind.EEG})
    if reason := engine.left_out.get("sample"):
        remedy = "Leave this file out, or name its channels with --kind CHANNEL=eeg."
        raise InputError(" ".join([f"{path}: {reason}.", *notes, remedy]))
    if not any(inputs[Kind.EEG].scales):
        raise InputError(f"{path}: {unknown_unit_message(inputs[Kind.EEG])}")
    for block in recording.blocks():
        for item in block.items:
            engine.push(item)
        engine.close_until(Kind.EEG, block.end_s)
    return sample
