"""Loading liblsl, with discovery kept on this machine unless the user asks for more."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError

WIDEN = (
    "Only this machine was searched. To search the network, add --scope link, or name the sender's "
    "address with --peer HOST."
)

_library: Any = None
_scope = ""


def users_config() -> Path | None:
    """The config file that liblsl would read by itself."""
    places = (os.environ.get("LSLAPICFG"), "lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
    return next((path for place in places if place and (path := Path(place).expanduser()).is_file()), None)


def config_text(scope: str, peers: Sequence[str] = (), session: str = "") -> str:
    """liblsl falls back to multicast on an empty value, a repeated key or a comment, so none may get in."""
    for peer in peers:
        if not re.fullmatch(r"[A-Za-z0-9]([A-Za-z0-9._-]*[A-Za-z0-9])?", peer):
            raise InputError(
                f"The LSL peer '{peer}' is not a host name or an IPv4 address. Give one of those."
            )
    lines = ["[log]", "level = -3", "[ports]", "IPv6 = disable", "[multicast]", f"ResolveScope = {scope}"]
    if scope == "machine":
        lines += ["MachineAddresses = {127.0.0.1}", "ListenAddress = 127.0.0.1", "Interfaces = {127.0.0.1}"]
    lines += ["[lab]", f"KnownPeers = {{{', '.join(['127.0.0.1', *peers])}}}"]
    return "\n".join([*lines, *([f"SessionID = {session}"] if session else []), ""])


def load_lsl(scope: str | None = None, peers: Sequence[str] = (), session: str = "") -> Any:
    """pylsl, configured. Only the first call in a process can set the scope.

    A `session` hides our streams from every other program, and theirs from us.
    """
    global _library, _scope
    if _library is None:
        text = config_text(scope or "machine", peers, session)
        try:
            import pylsl
        except (ImportError, RuntimeError, OSError) as error:
            cause = str(error).strip().splitlines()[0]
            raise InputError(f"liblsl cannot be loaded ({cause}). Run `neurowatch doctor`.") from error
        if not (scope or peers or session) and (path := users_config()):
            _scope = f"The search followed your LSL config, {path}. Override it with --scope or --peer HOST."
        else:
            try:
                pylsl.set_config_content(text)
            except NotImplementedError as error:
                raise InputError(
                    "This liblsl is too old to be kept off the network. Install liblsl 1.17.7 or later."
                ) from error
            firewall = "A firewall or a second network adapter can hide streams; try `neurowatch doctor`."
            _scope = WIDEN if scope in (None, "machine") and not peers else firewall
        _library = pylsl
    return _library


def search_hint() -> str:
    """Where discovery looked, and what to try if that found nothing."""
    return _scope
