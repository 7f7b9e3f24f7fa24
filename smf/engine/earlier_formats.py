"""Model formats 1 to 3, to and from today's sections. Their tables are square, over the first two controls.

A model with no output stage is still written in them, so that older engines play it too.
"""

import math
import struct
from collections.abc import Mapping

_MAPS = b"SMAP", b"FMAP"
_HEAD_BYTES = _CONTROL_BYTES = 44


def fixed_body(sections: Mapping[bytes, bytes]) -> bytes:
    """Format 2, from the sections of format 3."""
    scatter = sections.get(b"SMAP", b"")
    sizes = struct.pack("<2I", len(sections[b"note"]), math.isqrt(len(scatter) // 4))
    return sections[b"HEAD"] + sizes + sections[b"CTRL"] + sections[b"note"] + sections[b"WGHT"] + scatter


def fixed_sections(body: bytes, version: int) -> dict[bytes, bytes]:
    """The network's sections in format 1 or 2, as format 3 has them."""
    controls, notes, side = struct.unpack_from("<12xI28x2I", body)
    start = _HEAD_BYTES + 4 * version + _CONTROL_BYTES * controls + notes
    end = len(body) - (4 * side**2 if version > 1 else 0)
    return {b"HEAD": body[:_HEAD_BYTES], b"WGHT": body[start:end], b"SMAP": body[end:]}


def without_sides(sections: Mapping[bytes, bytes], controls: int) -> dict[bytes, bytes]:
    """Today's sections as those of format 3."""
    return {tag: body[4 * controls + 4 :] if tag in _MAPS else body for tag, body in sections.items()}


def with_sides(sections: Mapping[bytes, bytes], controls: int) -> dict[bytes, bytes]:
    """The network's sections of format 3 as today's."""

    def table(nodes: bytes) -> bytes:
        side = math.isqrt(len(nodes) // 4)
        return struct.pack(f"<{controls + 1}I", side, side, *[1] * (controls - 1)) + nodes

    return {tag: table(body) if tag in _MAPS else body for tag, body in sections.items() if body}
