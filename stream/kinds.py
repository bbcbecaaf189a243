"""What a channel measures, and how that is recognised from metadata."""

import re
from enum import StrEnum

from .montage import electrodes


class Kind(StrEnum):
    EEG = "eeg"
    ECG = "ecg"
    ICP = "icp"
    ABP = "abp"
    MARKER = "marker"  # text from an experiment or a user
    BEAT = "beat"  # heartbeats that a device has already detected
    EVENT = "event"  # any other point process, such as spikes
    OTHER = "other"


WAVEFORMS = (Kind.EEG, Kind.ECG, Kind.ICP, Kind.ABP)
EVENTS = (Kind.MARKER, Kind.BEAT, Kind.EVENT)

_WORDS = {
    Kind.OTHER: "[hvlri]?eog[a-z]{0,2}|emg|resp|pleth|ppg|spo2|temp|gsr|eda|aux|acc[xyz]?|accel|gyro?[xyz]?|"
    "counter|count|index|packet|sample|timestamps?|time|battery|status|trigger|trig|sti|stim|markers?|events?|"
    "photic|impedance|quality|validation|interpolated|misc|hr|rate|bis|sys|dia|nibp|cpp|prx",
    Kind.ECG: "e[ck]g[lr]?",
    Kind.ICP: "icp",
    Kind.ABP: "abp|art|arterial",
    Kind.EEG: "eeg|ecog|seeg|ieeg",
}
_PATTERNS = {kind: re.compile(rf"(?<![a-z])(?:{words})(?![a-z])") for kind, words in _WORDS.items()}
_ECG_LEAD = re.compile(r"(lead[ _]?)?((ml)?i{1,3}|av[rlf]|v[1-6]?|mcl[1-6]?)")
_EVENT_TYPES = {
    Kind.MARKER: "(string)?markers?|triggers?|annotations?|stim",
    Kind.BEAT: "beats?|heartbeats?|r[ _-]?peaks?",
    Kind.EVENT: "events?|spikes?",
}


def _named_kind(text: str) -> Kind | None:
    return next((kind for kind, pattern in _PATTERNS.items() if pattern.search(text.lower())), None)


def recognise_kind(label: str, channel_type: str = "", stream_type: str = "") -> Kind:
    """The kind of a sampled channel. The label comes first: devices type their counters as EEG.

    >>> [str(recognise_kind(label, stream_type="EEG")) for label in ("Cz", "EKG1", "Counter")]
    ['eeg', 'ecg', 'other']
    """
    for text in (label, channel_type, stream_type):
        if kind := _named_kind(text):
            return kind
    if electrodes(label):
        return Kind.EEG
    return Kind.ECG if _ECG_LEAD.fullmatch(label.strip().lower()) else Kind.OTHER


def recognise_event_kind(stream_type: str) -> Kind:
    """The kind of a stream of irregular events, from its type."""
    matches = (kind for kind, words in _EVENT_TYPES.items() if re.fullmatch(words, stream_type.lower()))
    return next(matches, Kind.OTHER)
