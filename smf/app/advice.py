"""Puts what a command has said into the page's own words, with a button wherever it named a flag."""

import json
import os
import re
import shlex
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any

from smf.run.folder import Run

Offer = dict[str, Any]  # a `label`, and an order's `route` and `request`, a `view`, or the `field` to fill in

# What the page may set, each with the label of a button that builds again with it.
SETTINGS = {
    "gan.steps": "Train the GAN for longer",
    "rnn.steps": "Train the model for longer",
    "gan.minutes": "Finish the training",
    "rnn.minutes": "Finish the training",
    "rnn.seed": "Train it again",
    "rnn.learning_rate": "Train it again, more gently",
    "dataset.contour": "Build with the whole band",
    "dataset.cycles": "Build with cycles and tones",
    "dataset.channel": "",
    "dataset.leave_out": "",
    "gan.kind": "",
    "gan.reconstruction": "",
}


def _reading(label: str, **request: Any) -> Offer:
    return {"label": label, "route": "prepare", "request": request}


_RANGE = {"label": "Choose the range", "field": "pitch-low"}
_CHANNEL = {"label": "Choose a channel", "field": "channel"}
_CONTROLS = {"label": "Choose controls", "field": "controls"}
_NOTES, _TEXTURES, _HITS = (
    _reading(f"Take them as {kind}", kind=kind, pitch="auto") for kind in ("notes", "textures", "hits")
)
_QUICK = {"label": "Quick build", "route": "build", "request": {"preset": "quick"}}
_EVERYTHING = _reading("Learn from everything", settings={"dataset.leave_out": False})

# Each is a pattern, the words in its place, and the buttons.
_PHRASES: list[tuple[str, str, list[Offer]]] = [
    (r"^Unpitched, as (.*) --pitch LOW:HIGH makes it pitched\.", r"Taken as textures, as \1", [_NOTES]),
    (r"^Pitched, as (.*?) --pitch off makes it unpitched\.", r"Taken as notes, as \1", []),
    (r"^Hits, as (.*) --kind sets it\.", r"Taken as hits, as \1", []),
    (
        r"--kind notes found no range (.*), or give --pitch LOW:HIGH",
        r"There is no range \1, or choose one",
        [_RANGE],
    ),
    (r" \(--pitch LOW:HIGH sets \w+\)| --pitch LOW:HIGH sets it\.", "", [_RANGE]),
    (r"Choose a --pitch range", "Choose a range", [_RANGE]),
    (r" \(--pitch off would use it\)", "", []),
    (r"Use --pitch off, or give pitches in labels.csv", "Label their pitches", [_TEXTURES]),
    (r", or --kind hits for single events", ". Single events are hits", [_HITS]),
    (
        r"If the recordings are of (.*): smf build .* --pitch off.*",
        r"If the recordings are of \1.",
        [_TEXTURES, _HITS],
    ),
    (r" \(--set dataset.channel=N chooses one\)", "", [_CHANNEL]),
    (r"--set dataset.channel=1 uses W", "channel 1 alone is W", [_CHANNEL]),
    (r"dataset.channel asks for channel (\d+)", r"channel \1 is chosen", [_CHANNEL]),
    (r" To learn from everything: --set dataset.leave_out=false", "", [_EVERYTHING]),
    (r"(could be (?:a control|controls)): --controls \S+", r"\1.", [_CONTROLS]),
    (r"leave it out of --controls", "do not make it a control", [_CONTROLS]),
    (r"--(kind hits|controls) needs dataset.contour.*", "The paper's recipe cannot do that.", [_QUICK]),
    (r", or move it out of the folder", ", or remove it", []),
    (r"Fill it in at .*, line \d+|Give it a row in labels.csv or a curve beside it", "Fill it in", []),
    (r":? smf audition .*", ".", [{"label": "Open Explore", "view": "explore"}]),
    (r" For a real build: smf build .* --preset quick( --force)?$", "", [_QUICK]),
    (r"^For a real build: smf build .* --preset quick( --force)?$", "This is a trial.", [_QUICK]),
    (r"with a lower rnn.learning_rate", "more gently", []),
    (r" by --max-time", " by a time limit", []),
    (r"in the manifest", "in the list of recordings", []),
    (r" \((the GRU|dataset.clips_per_file)\)| See \S*manifest.csv\.|^ *(Warning: )?", "", []),
]
_BUILD = re.compile(r"(.*?)((?: For more| To keep[\w ]*)?): (smf build .*)", re.DOTALL)
_SHOWN_ELSEWHERE = re.compile(r"Used \d+ of \d+ recordings|Controls: ")
_OF_ONE_FILE = "Used ", "Skipped "  # its own row says it
_UNMATCHED = re.compile(r"names (\d+) file\(s\) not among the recordings, such as '(.*)'")


def reword(sentence: str, run: Run | None = None) -> dict[str, Any]:
    """Its `text` and `offers`. A command that the page cannot give stays as it is, for a terminal."""
    offers = list[Offer]()
    for folder in (run.root / run.uploads.name, run.root) if run else ():
        sentence = sentence.replace(f"{folder.resolve()}{os.sep}", "")
    for pattern, words, buttons in _PHRASES:
        sentence, found = re.subn(pattern, words, sentence)
        offers += [button for button in buttons if found and button not in offers]
    if (parts := _BUILD.fullmatch(sentence)) and (offer := _build(parts[3])):
        sentence, offers = parts[1].removesuffix(".") + ".", [*offers, offer]
    return {"text": sentence, "offers": offers}


def reword_remarks(lines: list[str], removed: list[str]) -> list[dict[str, Any]]:
    """Of `prepare`. The labels of a recording that was removed are kept, and need no warning."""
    stems = {PurePosixPath(name).stem for name in removed}

    def is_news(line: str) -> bool:
        unmatched = _UNMATCHED.search(line)
        was_removed = (
            unmatched and int(unmatched[1]) <= len(removed) and PurePosixPath(unmatched[2]).stem in stems
        )
        return not (was_removed or _SHOWN_ELSEWHERE.match(line))

    worded = (reword(line) for line in lines if is_news(line))
    return [remark for remark in worded if remark["offers"] or not remark["text"].startswith(_OF_ONE_FILE)]


def _build(command: str) -> Offer | None:
    """The order that does what a `smf build RUN ...` does."""
    request: dict[str, Any] = {"settings": {}}
    with suppress(ValueError):
        words = [word for word in shlex.split(command)[3:] if word != "--force"]  # the page asks instead
        if words[:1] == ["--corners"]:
            words = ["--set", f"mesh.corners={json.dumps(words[1:])}"]
        labels = []
        for flag, value in zip(words[::2], words[1::2], strict=True):
            key, _, setting = value.partition("=")
            if flag == "--preset":
                request["preset"] = value
            elif (flag, key) == ("--set", "mesh.corners"):
                request["corners"] = json.loads(setting)
                labels.append("Build with those corners")
            elif flag == "--set" and key in SETTINGS:
                request["settings"][key] = setting
                labels.append(SETTINGS[key])
            else:
                return None
        return {
            "label": next(filter(None, labels), "Finish the training"),
            "route": "build",
            "request": request,
        }
    return None
