"""Tells by a file's bytes, not by its name, what streams of sound it holds."""

import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO

from smf.audio import chunks, mpeg
from smf.audio.splice import Part, peek

_OGG_CODECS = {0x674F, 0x6750, 0x6751, 0x676F, 0x6770, 0x6771}  # WAV's format tags for Vorbis
_MP3_CODEC = 0x55
# PCM, Microsoft ADPCM, floats, A-law, mu-law, IMA ADPCM, GSM, NMS ADPCM, G.721 and the extensible form
_LIBSNDFILE_CODECS = {0, 1, 2, 3, 6, 7, 0x11, 0x31, 0x38, 0x40, 0xFFFE}
_OTHER_STARTS = b"caff", b".snd", b"riff", b"RIFX"
_FOREIGN = {
    "M4A": rb"....ftyp",
    "AAC": rb"\xff[\xf0\xf1\xf8\xf9]",
    "WebM": rb"\x1a\x45\xdf\xa3",
    "WMA": rb"\x30\x26\xb2\x75",
    "WavPack": rb"wvpk",
    "Monkey's Audio": rb"MAC .[\x0e\x0f]",
    "True Audio": rb"TTA1",
    "AMR": rb"#!AMR",
    "Ogg FLAC": rb"OggS.{24}\x7fFLAC",
    "Speex": rb"OggS.{24}Speex   ",
}
_FILMS = "M4A", "AAC", "WebM", "WMA"  # these starts are also those of films, or are too brief to go by
_SOUND_ONLY_SUFFIXES = ".wma", ".mka", ".weba", ".m4b", ".m4r"
# Containers of which libsndfile reads only some codecs.
_SHARED = {"CAF": rb"caff", "AIFF-C": rb"FORM....AIFC", "Wave64": rb"riff", "AU": rb"\.snd"}
_FLAC_START = re.compile(rb"fLaC[\0\x80]\0\0\x22")
_OGG_START = re.compile(rb"OggS\0\x02\0{8}.{4}\0{4}.{4}\x01.(?:\x01vorbis|OpusHead)", re.DOTALL)
_BLOCK_BYTES, _LONGEST_START = 1 << 20, 64


def looks_like_sound(path: Path) -> bool:
    """For a file whose name does not say so. A film does not count."""
    try:
        with path.open("rb") as file:
            start = peek(file, mpeg.after_tags(file, 0), _LONGEST_START)
            is_mp3 = start.startswith(b"\xff") and bool(mpeg.streams(file, range(file.tell() + 8192)))
    except OSError:
        return False
    is_stream = bool(_FLAC_START.match(start) or _OGG_START.match(start) or start.startswith(b"caff\0\1"))
    if (kind := _kind(start, _FOREIGN)) and (
        kind not in _FILMS or path.suffix.lower() in _SOUND_ONLY_SUFFIXES
    ):
        return True
    return chunks.is_chunked(start) or is_stream or is_mp3 or start[4:11] == b"ftypM4A"


def foreign_kind(file: BinaryIO, size: int) -> str:
    """The name of what it is, if only ffmpeg reads that."""
    if chunks.is_chunked(peek(file, 0, 12)):
        codec = chunks.codec(file, chunks.parse(file, range(size)))
        is_known = codec in {*_LIBSNDFILE_CODECS, *_OGG_CODECS, _MP3_CODEC}
        return "" if is_known else f"WAV (codec {codec:#06x})"
    return _kind(peek(file, mpeg.after_tags(file, 0), _LONGEST_START), _FOREIGN)


def shared_kind(file: BinaryIO) -> str:
    """The name of what it is, if ffmpeg may read it where libsndfile does not."""
    return _kind(peek(file, 0, _LONGEST_START), _SHARED)


def _kind(start: bytes, patterns: dict[str, bytes]) -> str:
    return next((name for name, pattern in patterns.items() if re.match(pattern, start, re.DOTALL)), "")


def parts(file: BinaryIO, span: range) -> list[Part]:
    """What to give libsndfile, which trusts a header and stops at the end of the first stream."""
    start = peek(file, span.start, 12)
    if chunks.is_chunked(start):
        return list(_chunked_parts(file, span))
    if start.startswith(b"OggS"):
        return _split(file, span, _OGG_START)
    if peek(file, first := mpeg.after_tags(file, span.start), 4) == b"fLaC":
        return _split(file, range(first, span.stop), _FLAC_START)
    return [Part([span])] if start.startswith(_OTHER_STARTS) else mpeg.streams(file, span) or [Part([span])]


def _chunked_parts(file: BinaryIO, span: range) -> Iterator[Part]:
    while span:
        parsed = chunks.parse(file, span)
        codec = chunks.codec(file, parsed)
        if parsed.sound and codec in _OGG_CODECS:
            yield from _split(file, parsed.sound, _OGG_START)
        elif parsed.sound and codec == _MP3_CODEC:
            yield from mpeg.streams(file, parsed.sound) or [Part([parsed.sound])]
        else:
            yield chunks.mended(file, parsed)
        span = range(parsed.span.stop, span.stop)


def _split(file: BinaryIO, span: range, start: re.Pattern[bytes]) -> list[Part]:
    cuts = {span.start, span.stop}
    for offset in span[::_BLOCK_BYTES]:
        block = peek(file, offset, min(_BLOCK_BYTES + _LONGEST_START, span.stop - offset))
        cuts |= {offset + match.start() for match in start.finditer(block)}
    return [Part([range(*ends)]) for ends in pairwise(sorted(cuts))]
