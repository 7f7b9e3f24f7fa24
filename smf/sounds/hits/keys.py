"""Which MIDI key plays which of a model's hits."""

import re
from collections.abc import Mapping

from smf.engine.model_file import MIXED_KEY, SILENT_KEY

MOST_KEYS = 16

_FIRST_KEY = 36
_PERCUSSION = range(27, 88)  # of General MIDI 2
_HI_HATS = 42, 44, 46  # which choke each other
# What a name may hold, and General MIDI's keys for it, the usual one first. Earlier rows win.
_DRUMS = (
    (r"side ?stick|cross ?stick|\brim", (37,)),
    (r"kick|bass ?drum|\bbd\b|\bkd\b", (36, 35)),
    (r"snare|\bsd\b|\bsnr\b", (38, 40)),
    (r"\bclaps?\b|handclap", (39,)),
    (r"(?=.*\b(hi)?(hats?|hh)\b).*(pedal|foot)", (44,)),
    (r"(?=.*\b(hi)?(hats?|hh)\b).*open|\bohh?\b", (46,)),
    (r"hi ?hat|\bhats?\b|\bc?hh\b", (42, 44)),
    (r"(?=.*\btoms?\b).*(floor)|floortom", (43, 41)),
    (r"(?=.*\btoms?\b).*(\blow?\b)", (45, 43, 41)),
    (r"(?=.*\btoms?\b).*(\bhi(gh)?\b)", (50, 48)),
    (r"\btoms?\b|tomtom", (47, 45, 43, 48, 41, 50)),
    (r"(?=.*\bride\b).*bell", (53,)),
    (r"\bride\b", (51, 59, 53)),
    (r"\bchina\b", (52,)),
    (r"(?=.*cymbal).*splash", (55,)),
    (r"\bcrash\b|cymbal", (49, 57, 52, 55)),
    (r"tambourine", (54,)),
    (r"cow ?bell", (56,)),
    (r"bongo", (60, 61)),
    (r"conga", (63, 64, 62)),
    (r"timbale", (65, 66)),
    (r"agogo", (67, 68)),
    (r"cabasa", (69,)),
    (r"shaker|maraca", (70, 82, 69)),
    (r"guiro", (73, 74)),
    (r"claves?\b", (75,)),
    (r"wood ?block", (76, 77)),
    (r"triangle", (81, 80)),
)
_KIN = (
    (35, 36),
    (38, 40),
    (42, 44),
    (41, 43, 45, 47, 48, 50),
    (49, 57, 52, 55),
    (51, 59, 53),
    (60, 61),
    (62, 63, 64),
    (69, 70, 82),
)


def drum_keys(name: str) -> tuple[int, ...]:
    """None, unless the name says which drum it is."""
    words = " ".join(re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)).lower()
    return next((keys for pattern, keys in _DRUMS if re.search(pattern, words)), ())


def choose_keys(mapped: Mapping[str, int]) -> tuple[dict[str, int], bool]:
    """By name, for the first MOST_KEYS sounds: its map's key unless that is 0, General MIDI's, or else the
    next that is free. And whether they are a kit, in that most have their own."""
    keys: dict[str, int] = {}
    names, own = list(mapped)[:MOST_KEYS], 0
    for wishes in (
        lambda name: [mapped[name]] * (mapped[name] > 0),
        lambda name: drum_keys(name)[:1],
        drum_keys,
        lambda name: range(_FIRST_KEY, 128),
    ):
        own = len(keys)
        for name in sorted(set(names) - keys.keys()):
            if free := [key for key in wishes(name) if key not in keys.values()]:
                keys[name] = free[0]
    return dict(sorted(keys.items(), key=lambda pair: pair[1])), 2 * own > len(keys)


def played_by_keys(sounds: Mapping[int, int], is_kit: bool) -> list[int]:
    """For each MIDI key, given the sounds on their own. In a kit, a drum that it lacks is played by the
    nearest of its kin, or else is silent. Every other key plays the sound at the controls."""
    played = [SILENT_KEY if is_kit and key in _PERCUSSION else MIXED_KEY for key in range(128)]
    for kin in _KIN if is_kit else ():
        for key in kin if sounds.keys() & kin else ():
            played[key] = sounds[min(sounds.keys() & kin, key=lambda own: (abs(own - key), own))]
    return [sounds.get(key, other) for key, other in enumerate(played)]


def choke_group(key: int, is_kit: bool) -> int:
    return int(is_kit and key in _HI_HATS)
