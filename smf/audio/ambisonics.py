"""Tells whether a file says that it is B-format, whose first channel, W, hears all round."""

import re
from pathlib import Path
from typing import BinaryIO

from smf.audio import chunks
from smf.audio.splice import peek

_HEADER_BYTES = 1 << 16
_WAVE_SUBTYPE = bytes.fromhex("2107d3118644c8c1ca000000")  # of the extensible form, after its format tag
_WORDS = r"(?<![a-z])(?:ambix|fuma|b[-_ ]?format)(?![a-z])"
# Field recorders name the format, or their tracks.
_DESCRIBED = re.compile(rf"{_WORDS}|TRK1=W\s.*TRK2=[XY]\s|<NAME>W</NAME>.*?<NAME>[XY]</NAME>", re.I | re.S)
_CAF = re.compile(rb"caff.*?chan\0{7}.\0[\x6b\xbe\xbf]\0", re.DOTALL)  # the layouts: B-format, SN3D and N3D
_OPUS = re.compile(rb"OggS.{24}OpusHead.{10}\x02", re.DOTALL)  # its second family of channel mappings


def is_b_format(path: Path) -> bool:
    """For a file of over two channels."""
    if path.suffix.lower() == ".amb" or re.search(_WORDS, path.stem, re.IGNORECASE):
        return True
    with path.open("rb") as file:
        start = file.read(_HEADER_BYTES)
        if chunks.is_chunked(start):
            return _is_marked(file, chunks.parse(file, range(path.stat().st_size)).chunks)
    return bool(_CAF.match(start) or _OPUS.match(start))


def _is_marked(file: BinaryIO, found: dict[bytes, range]) -> bool:
    def body(name: bytes) -> bytes:
        return peek(file, found[name].start, min(len(found[name]), _HEADER_BYTES)) if name in found else b""

    texts = (body(name).decode("latin-1") for name in (b"bext", b"iXML"))
    return body(b"fmt ")[28:40] == _WAVE_SUBTYPE or any(map(_DESCRIBED.search, texts))
