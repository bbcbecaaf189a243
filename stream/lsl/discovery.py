"""Finding streams, and what each of them holds."""

import re
import shlex
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any
from xml.etree import ElementTree

from ..errors import InputError
from ..model.description import StreamHeader
from ..model.inputs import MIN_RATE_HZ, PULSE_RATE_HZ
from ..model.kinds import WAVEFORMS, Kind, is_generic_type, recognise_event_kind, recognise_kind
from .library import load_lsl, port_range
from .metadata import parse_info, read_description
from .selector import StreamSelector

OWN_OUTLET_PREFIX = "neurowatch-out:"
_ASK_TIMEOUT_S = 1.0
_SPARE_PORTS = 6

# A sender's description does not change while it runs, so each is asked once.
_contents: dict[str, tuple[Kind, int]] = {}


@dataclass(frozen=True)
class Candidate:
    """An outlet that answered. `uid` is new each time its program starts."""

    name: str
    type: str
    source_id: str
    host: str
    uid: str
    rate_hz: float
    channels: int
    info: Any = field(default=None, compare=False, repr=False)
    is_text: bool = False
    content: tuple[Kind, int] | None = None  # the kind and rank, where its description had to be read

    @property
    def header(self) -> StreamHeader:
        return StreamHeader(self.name, self.type, self.source_id, self.rate_hz, self.channels, self.is_text)

    @cached_property
    def declared_kind(self) -> Kind:
        kind = recognise_event_kind(self.type)
        return recognise_kind("", stream_type=self.type) if kind is Kind.OTHER else kind

    @property
    def kind(self) -> Kind:
        return self.content[0] if self.content else self.declared_kind

    @property
    def rank(self) -> int:
        """0 if its type says what it holds, 1 if only its channels do, 2 for a heart rate without beats."""
        return self.content[1] if self.content else 0

    @property
    def is_monitor_output(self) -> bool:
        return self.source_id.startswith(OWN_OUTLET_PREFIX)

    @property
    def identity(self) -> tuple[str, ...]:
        """What stays the same across a restart. pylsl's default source id, a hash, does not."""
        if self.source_id and not re.fullmatch(r"-?\d{15,19}", self.source_id):
            return (self.source_id, self.type)
        return (self.name, self.type, self.host)

    def fits(self, selector: StreamSelector) -> bool:
        names = (self.source_id, self.name, self.type, f"{self.name}@{self.host}")
        return (
            selector.match in (None, *names)
            and selector.source_id in (None, self.source_id)
            and selector.name in (None, self.name)
            and (selector.type or self.type).lower() == self.type.lower()
        )

    def option(self, found: Sequence["Candidate"]) -> str:
        """The flag that takes this stream and no rival of it, or empty if nothing tells them apart."""
        for text in filter(None, (self.source_id, self.name, f"{self.name}@{self.host}")):
            if not any(c.uid != self.uid and c.fits(StreamSelector(match=text)) for c in found):
                return f"--stream {shlex.quote(text)}"
        return ""

    def __str__(self) -> str:
        return (
            f"'{self.name}' (type {self.type or 'not given'}, source_id '{self.source_id}', on {self.host})"
        )


def discover(wait_s: float) -> list[Candidate]:
    lsl, found = load_lsl(), []
    for info in lsl.resolve_streams(wait_s):
        texts = map(_text, (info.name, info.type, info.source_id, info.hostname, info.uid))
        name, type_, source_id, host, uid = texts
        rate_hz, count, is_text = (
            info.nominal_srate(),
            info.channel_count(),
            info.channel_format() == lsl.cf_string,
        )
        found.append(Candidate(name, type_, source_id, host, uid, rate_hz, count, info, is_text))
    if unknown := [c for c in found if _type_may_mislead(c) and c.uid not in _contents]:
        if len(_contents) > 10_000:
            _contents.clear()
        with ThreadPoolExecutor(8, "describing") as pool:
            _contents.update(
                {c.uid: new for c, new in zip(unknown, pool.map(_content, unknown), strict=True) if new}
            )
    # One that has not answered yet may be a chest strap typed as markers, so it is not bound as anything.
    found = [
        replace(c, content=_contents.get(c.uid, (Kind.OTHER, 0))) if _type_may_mislead(c) else c
        for c in found
    ]
    return sorted(found, key=lambda candidate: (candidate.type, candidate.name, candidate.source_id))


def ask_description(candidate: Candidate, timeout_s: float) -> ElementTree.Element | None:
    """None if the sender does not answer, or if another run of it now has its port."""
    try:
        root = parse_info(load_lsl().StreamInlet(candidate.info, max_buflen=1, recover=False).info(timeout_s))
    except RuntimeError:
        return None
    return root if root.findtext("uid") in (None, candidate.uid) else None


def port_warning(found: Sequence[Candidate]) -> str:
    """Outlets that find LSL's ports full take random ones, where a search usually misses them."""
    ports = port_range()
    taken: dict[str, set[int]] = {}
    for candidate in (candidate for candidate in found if candidate.info is not None):
        root = parse_info(candidate.info)
        numbers = (root.findtext(f"v{version}service_port") or "" for version in (4, 6))
        taken.setdefault(candidate.host, set()).update(int(n) for n in numbers if n.isdecimal() and int(n))
    for host, used in taken.items():
        if (count := sum(port in ports for port in used)) >= max(1, len(ports) - _SPARE_PORTS):
            return (
                f"Streams on {host} take {count} of LSL's {len(ports)} ports; an ordinary sender takes two. "
                "Once all are taken, further streams cannot be found. Close some, or set "
                f"'PortRange = {4 * len(ports)}' under [ports] in the lsl_api.cfg of every sender and "
                "monitor. With such a file, add --scope machine to keep the search off the network."
            )
    return ""


def _type_may_mislead(candidate: Candidate) -> bool:
    if candidate.is_text or candidate.is_monitor_output:
        return False
    is_waveform = candidate.declared_kind in WAVEFORMS and candidate.rate_hz >= PULSE_RATE_HZ
    return not is_waveform or candidate.source_id == "openbcigui"  # it types all its streams EEG


def _content(candidate: Candidate) -> tuple[Kind, int] | None:
    if (root := ask_description(candidate, _ASK_TIMEOUT_S)) is None:
        return None
    declared = candidate.declared_kind
    try:
        described = read_description(root, candidate.header)
    except InputError:  # said when it is connected
        return declared, 0
    if kind := described.event_kind:
        return kind, (0 if kind is declared else 1) + (described.holds == "rates")
    kinds = {channel.kind for channel in described.channels}
    if declared in WAVEFORMS:
        return (declared if kinds != {Kind.OTHER} or not described.notes else Kind.OTHER), 0
    # Under a type such as Impedance or FFT, electrodes' names do not make EEG.
    held = [kind for kind in WAVEFORMS if kind in kinds and described.rate_hz >= MIN_RATE_HZ[kind]]
    is_open = is_generic_type(candidate.type) or described.notes or Kind.EEG not in held
    return (held[0], 1) if held and is_open else (Kind.OTHER, 0)


def _text(getter: Any) -> str:
    try:
        return getter()
    except UnicodeDecodeError as error:  # a sender that writes a legacy code page
        return error.object.decode("cp1252", errors="replace")
