"""The times on messages in lockstep."""

from typing import Any

from ... import checks

MOST_LEAD_FRAMES = 2**21  # twice the longest interval between reports


def checked_time(fields: dict[str, Any], now: int, has_content: bool) -> int:
    """Return a message's ``time``. Only a tick, which promises silence, may be far ahead."""
    most = now + MOST_LEAD_FRAMES if has_content else 2**63 - 1
    return checks.integer("time", fields["time"], 0, most)
