"""Finds DPF on this machine, and mends a copy of it where it fails an instrument."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from platformdirs import user_data_path

from smf.errors import SmfError

FOLDER_VARIABLE = "SMF_DPF"
_DEBIAN = Path("/usr/share/dpf")
_RELEASE = "--depth 1 --branch v1.6 https://github.com/DISTRHO/DPF-Plugins"  # what Debian 12 packages
_VST3, _CLAP = "src/DistrhoPluginVST3.cpp", "src/DistrhoPluginCLAP.cpp"

# Files, a pattern and its replacement, for DPF 1.6. Where a later one has changed the code, nothing matches.
_MENDS = [
    # MIDI values come out one too low, and a full bend up wraps round to a full bend down.
    ([_VST3], r"(\(int\)\([\w.]+ \* 127)\)", r"\1 + 0.5)"),
    ([_VST3], r"std::min\(16384,", "std::min(16383,"),
    # Sorting a block's events loses some, so plugin.cpp sorts them. MPE needs every channel, and many events.
    ([_VST3], r"\(sampleOffset >= lastSampleOffset\)", "(true)"),
    ([_VST3], r"(info->channel_count =) 1;", r"\1 16;"),
    (["src/DistrhoPluginInternal.hpp"], r"(kMaxMidiEvents =) 512;", r"\1 PLUGIN_MOST_EVENTS;"),
    ([_CLAP], r"(supported_dialects = CLAP_NOTE_DIALECT_MIDI);", r"\1 | CLAP_NOTE_DIALECT_MIDI_MPE;"),
    # A host that does not know the flag for hiding lists 2,080 MIDI controllers before the parameters.
    ([_VST3], r"V3_PARAM_CAN_AUTOMATE \| (V3_PARAM_IS_HIDDEN)", r"\1"),
    # A title ends at its first letter outside ASCII.
    (
        [_VST3],
        r"\w+::strncpy_utf16\(info->name, sPlugin->getName\(\).*",
        "std::memcpy(info->name, plugin_wide_title, sizeof info->name);",
    ),
    # A CLAP whose state is only its parameters cannot be saved.
    ([_CLAP], r"#if DISTRHO_PLUGIN_WANT_STATE(\s+(// -+\s+// plugin state|if .*CLAP_EXT_STATE))", r"#if 1\1"),
    # Saved values lose their fractions where the decimal mark is a comma, and are garbled by short streams.
    ([_VST3, _CLAP], r"fvalue = std::atof\(value.buffer\(\)\);", r"{ ScopedSafeLocale dots; \g<0> }"),
    ([_VST3, _CLAP], r"(buffer\)?)(, size - wrtntotal)", r"\1 + wrtntotal\2"),
    ([_VST3, _CLAP], r"orig = buffer\[read\];", "orig = 1;"),
    # Latency crashes a host that does not ask for it, and restarts any other after the first block.
    ([_CLAP], r"fHostExtensions\.latency->changed", r"if (fHostExtensions.latency) \g<0>"),
    (
        [_CLAP],
        r"(maxFramesCount, true\);\s+fPlugin\.activate\(\);)",
        r"\1 checkForLatencyChanges(false, true);",
    ),
    # A reset does nothing.
    (
        [_CLAP],
        r"void onMainThread\(\)",
        r"void restart() { fPlugin.deactivate(); fPlugin.activate(); } \g<0>",
    ),
    (
        [_CLAP],
        r"(clap_plugin_reset\(const clap_plugin_t\*)\)\s+\{",
        r"\1 plugin) { static_cast<PluginCLAP*>(plugin->plugin_data)->restart();",
    ),
    # Values are shown to six places, and in CLAP, which has no field for one, without their unit.
    (["src/DistrhoPluginVST.hpp"], r'"%f"', '"%.2f"'),
    (
        [_CLAP],
        r"snprintf_[if]32\(display, value, size\);",
        '{ const String& unit = fPlugin.getParameterUnit(param_id); std::snprintf(display, size, "%.*f%s%s", '
        'hints & kParameterIsInteger ? 0 : 2, value, unit.isEmpty() ? "" : " ", unit.buffer()); }',
    ),
    # It describes an LV2 by running it, which a cross-build cannot. turtle.py does that.
    (["DistrhoPluginMain.cpp"], r".*DistrhoPluginLV2export.*", ""),
]


def find() -> Path:
    """The folder that holds `distrho`."""
    clone, named = user_data_path("smf", appauthor=False) / "DPF-Plugins", os.environ.get(FOLDER_VARIABLE)
    for folder in [Path(named).expanduser()] if named else [clone / "dpf", _DEBIAN]:
        if (folder / "distrho" / _CLAP).is_file():
            return folder
    quoted = subprocess.list2cmdline([clone]) if sys.platform == "win32" else shlex.quote(str(clone))
    cure = "sudo apt install dpf-source" if shutil.which("apt") else f"git clone {_RELEASE} {quoted}"
    if named:
        raise SmfError(
            f"{FOLDER_VARIABLE} is {named}, which holds no DPF of 1.6 or later. Unset it, and run: {cure}"
        )
    raise SmfError(f"Plug-ins are built with DPF, which is not installed. Run: {cure}")


def sources(folder: Path) -> dict[str, bytes]:
    """Those of `distrho`, mended, by relative path."""
    root = folder / "distrho"
    texts = {
        path.relative_to(root).as_posix(): path.read_text(encoding="latin-1")
        for path in sorted(root.rglob("*.[ch]*"))
        if path.is_file()
    }
    for names, pattern, replacement in _MENDS:
        texts |= {name: re.sub(pattern, replacement, texts[name]) for name in names if name in texts}
    return {name: text.encode("latin-1") for name, text in texts.items()}


def attribution(folder: Path, format: str) -> str:
    """What DPF's licence, and that of a format's headers, ask every copy to hold."""
    headers = {
        "clap": "The CLAP headers are by Alexandre Bique, under the MIT licence.\n",
        "lv2": "The LV2 headers are by Steve Harris, David Robillard, Richard W.E. Furse, Paul Barton-Davis "
        "and Stefan Westerfeld, under the ISC licence.\n",
    }
    licence = (folder / "LICENSE").read_text(encoding="utf-8")
    return f"Built with DPF, the DISTRHO Plugin Framework.\n{headers.get(format, '')}\n{licence}"
