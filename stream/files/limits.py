"""What no real recording exceeds. Beyond these a file is damaged, and would cost hours or all memory."""

from ..errors import InputError

DAY_S = 86400.0
MAX_CHANNELS = 2048
MAX_RATE_HZ = 100_000.0
MAX_SAMPLES_PER_S = 20_000_000
MAX_HEADER_BYTES = 4 << 20
MAX_DURATION_S = 90 * DAY_S
MAX_EMPTY_S = 7 * DAY_S


def check_channels(count: int) -> None:
    if count > MAX_CHANNELS:
        raise InputError(f"{count} channels are over the limit of {MAX_CHANNELS}. Export fewer channels.")


def check_rate(rate_hz: float) -> None:
    if not rate_hz > 0:
        raise InputError(f"a sampling rate of {rate_hz:g} Hz is impossible. Correct it, or export again.")
    if rate_hz > MAX_RATE_HZ:
        raise InputError(
            f"a sampling rate of {rate_hz:g} Hz is over the limit of {MAX_RATE_HZ:g} Hz. "
            "Correct it, or export at a lower rate."
        )


def check_throughput(samples_per_s: float) -> None:
    if samples_per_s > MAX_SAMPLES_PER_S:
        raise InputError(
            f"{samples_per_s:,.0f} samples a second are over the limit of {MAX_SAMPLES_PER_S:,}. "
            "Export fewer channels or a lower rate."
        )


def check_header(size_bytes: int) -> None:
    if size_bytes > MAX_HEADER_BYTES:
        raise InputError(f"the header is over the limit of {MAX_HEADER_BYTES >> 20} MB. Export it again.")


def check_span(duration_s: float, empty_s: float = 0.0) -> None:
    remedy = "Correct its times or rate, or split it."
    if not duration_s <= MAX_DURATION_S:
        days, most = duration_s / DAY_S, MAX_DURATION_S / DAY_S
        raise InputError(f"it spans {days:.4g} days, over the limit of {most:g}. {remedy}")
    if empty_s > MAX_EMPTY_S:
        days, most = empty_s / DAY_S, MAX_EMPTY_S / DAY_S
        raise InputError(f"its gaps add up to {days:.4g} days, over the limit of {most:g}. {remedy}")
