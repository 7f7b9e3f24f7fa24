"""Finds DPF on this machine, and mends a copy of it where it fails an instrument."""

import hashlib
import os
import re
import shutil
import subprocess
from pathlib import Path

from platformdirs import user_data_path

from smf.errors import SmfError
from smf.support.console import quoted

FOLDER_VARIABLE = "SMF_DPF"
_DEBIAN = Path("/usr/share/dpf")
_RELEASE = "--depth 1 --branch v1.6 https://github.com/DISTRHO/DPF-Plugins"  # what Debian 12 packages
_VST3, _CLAP, _RANGES = "src/DistrhoPluginVST3.cpp", "src/DistrhoPluginCLAP.cpp", "DistrhoPlugin.hpp"

# DPF holds no version number, so Debian's 1.6 is known by a digest of the files that are mended.
_DIGEST = "d2114b8b3d1e0a80"

# In place of DPF's count of bars: a condition, a time signature, and the quarter notes since a bar line.
_BAR_POSITION = (
    "if ({}) {{ auto &bbt = fTimePosition.bbt; bbt.valid = true; bbt.bar = bbt.beat = 1; "
    "bbt.beatsPerBar = {}; bbt.beatType = {}; bbt.tick = ({}) * bbt.beatType / 4 * bbt.ticksPerBeat; }} "
    "else if (false)"
)

# Files, a pattern and its replacement.
_MENDS = [
    # Counting bars divides by zero in a bar that is shorter than a quarter note, and misses changes of meter.
    (
        [_VST3],
        r"if \((\(ctx->state & \(V3_PROCESS_CTX_PROJECT_TIME_VALID\|.*)\)",
        _BAR_POSITION.format(
            r"\1",
            "ctx->time_sig_numerator",
            "ctx->time_sig_denom",
            "ctx->project_time_quarters - "
            "(ctx->state & V3_PROCESS_CTX_BAR_POSITION_VALID ? ctx->bar_position_quarters : 0)",
        ),
    ),
    (
        [_CLAP],
        r"if \((\(transport->flags & \(CLAP_TRANSPORT_HAS_BEATS_TIMELINE\|.*)\)",
        _BAR_POSITION.format(
            r"\1",
            "transport->tsig_num",
            "transport->tsig_denom",
            "double(transport->song_pos_beats - transport->bar_start) / CLAP_BEATTIME_FACTOR",
        ),
    ),
    # An LV2 host that gives no place in the bar is said to stand at its start for ever.
    (["src/DistrhoPluginLV2.cpp"], r"bbt\.valid = \(", r"\g<0>fLastPositionData.barBeat >= 0 && "),
    # A change of tempo or time signature within a block is read as MIDI, and logged from the audio thread.
    ([_CLAP], r"case CLAP_EVENT_TRANSPORT:", r"\g<0> break;"),
    # The first parameter is taken for the last MIDI controller.
    ([_VST3], r"<= (kVst3InternalParameterMidiCC_end)", r"< \1"),
    # What a host shows does not read back until it has been played. The sound still follows `process` alone.
    (
        [_VST3],
        r"fCachedParameterValues\[kVst3InternalParameterBaseCount \+ index\]"
        r"(?= > midRange|\) == ivalue|\)\) -)",
        "fPlugin.getParameterValue(index)",
    ),
    (
        [_VST3],
        r"DISTRHO_SAFE_ASSERT_UINT2_RETURN\(rindex >= kVst3InternalParameterCount, .*",
        r"\g<0> if (rindex < fVst3ParameterCount) fCachedParameterValues[kVst3InternalParameterBaseCount + "
        "rindex - kVst3InternalParameterCount] = normalizedParameterToPlain(rindex, normalized);",
    ),
    # A call with no audio, by which a host hands over changes while it is not playing, is dropped.
    ([_VST3], r"data->nframes <= 0", "data->nframes < 0"),
    (
        [_VST3],
        r"data->outputs != nullptr",
        r"data->nframes && data->num_output_buses && \g<0> && data->outputs->channel_buffers_32",
    ),
    ([_VST3], r"if \(offset == 0\)\s+continue;", ""),  # of several values on one sample, the last must win
    ([_VST3], r"DISTRHO_SAFE_ASSERT_RETURN\(outparamsptr != nullptr,\);", "if (!outparamsptr) return;"),
    # Every MIDI controller is said to rest at 0, which is silence and a full bend down. A bend has no steps.
    (
        [_VST3],
        r"info->step_count = 127;",
        "info->step_count = index % 130 == 129 ? 0 : 127; "
        "info->default_normalised_value = controller_at_rest(index);",
    ),
    (
        [_VST3],
        r"(MidiCC_end\)\s+return) 0\.0;",
        r"\1 controller_at_rest(rindex - kVst3InternalParameterMidiCC_start);",
    ),
    ([_VST3], r"return std::round(\(normalized \* 127\));", r"return \1;"),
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
    # A VST3's slider is always linear. `ratios` makes it logarithmic, and `places` suits a value's size.
    (
        [_RANGES],
        r"struct ParameterRanges \{",
        r"\g<0> bool ratios = false; int places(double value) const "
        "{ return std::fmin(std::fmax(2, 2 - std::floor(std::log10(ratios ? value : max - min))), 9); }",
    ),
    ([_RANGES], r"\(value - min\) / .*", r"ratios ? log(fmax(value / min, 1)) / log(max / min) : \g<0>"),
    ([_RANGES], r"value \* \(max - min\) \+ min", r"ratios ? min * std::pow(max / min, value) : \g<0>"),
    # Values are shown to six places, and in CLAP, which has no field for one, without their unit.
    (["src/DistrhoPluginVST.hpp"], r'"%f"', '"%.2f"'),
    (
        [_VST3],
        r"snprintf_f32_utf16\(output, value, 128\);",
        '{ char s[64]; snprintf(s, 64, "%.*f", ranges.places(value), value); strncpy_utf16(output, s, 64); }',
    ),
    (
        [_CLAP],
        r"snprintf_[if]32\(display, value, size\);",
        '{ const String& unit = fPlugin.getParameterUnit(param_id); std::snprintf(display, size, "%.*f%s%s", '
        "hints & kParameterIsInteger ? 0 : ranges.places(value), value, "
        'unit.isEmpty() ? "" : " ", unit.buffer()); }',
    ),
    # A VST3's text ends at its first letter outside ASCII, as in a unit such as °C. This decodes UTF-8.
    (
        ["src/DistrhoPluginVST.hpp"],
        r"(?s)for \(size_t i=0; i<len; \+\+i\)\s+\{\s+// skip non-ascii.*?dst\[len\] = 0;",
        "size_t n = 0; for (size_t i = 0; i < len; ++i) { const uint8_t byte = src[i]; "
        "if (byte >> 6 == 2 && n) dst[n - 1] = uint16_t(dst[n - 1]) << 6 | (byte & 63); "
        "else dst[n++] = byte < 128 ? byte : byte & 31; } dst[n] = 0;",
    ),
    # It describes an LV2 by running it, which a cross-build cannot. bundles.py does that.
    (["DistrhoPluginMain.cpp"], r".*DistrhoPluginLV2export.*", ""),
]


def find() -> Path:
    """The folder that holds `distrho`, of the one version that the mends are for."""
    clone = user_data_path("smf", appauthor=False) / "DPF-Plugins"
    named = os.environ.get(FOLDER_VARIABLE)
    places = [Path(named).expanduser()] if named else [clone, _DEBIAN]
    found = [folder for place in places for folder in (place / "dpf", place) if (folder / "distrho").is_dir()]
    if tested := next(filter(_is_tested, found), None):
        return tested
    cause = f"{found[0]} holds another version" if found else "it is not installed"
    cure = f"Run: git clone {_RELEASE} {quoted(clone)}"
    if clone.exists():
        cure = f"Delete {clone}. {cure}"
    if named:
        cause = f"{FOLDER_VARIABLE} is {named}, which holds {'another version' if found else 'none'}"
        cure = "Unset it." if _is_tested(clone / "dpf") else f"Unset it. {cure}"
    elif shutil.which("apt") and not found:
        cause += ". On Debian 12, `sudo apt install dpf-source` is enough"
    raise SmfError(f"Plug-ins are built with DPF 1.6, but {cause}. {cure}")


def _is_tested(folder: Path) -> bool:
    names = sorted({name for names, *_ in _MENDS for name in names})
    try:  # as text, since git on Windows changes the ends of lines
        text = "".join((folder / "distrho" / name).read_text(encoding="latin-1") for name in names)
    except OSError:
        return False
    return hashlib.sha256(text.encode()).hexdigest().startswith(_DIGEST) or _tag(folder) == "v1.6"


def _tag(folder: Path) -> str:
    """Of a clone of DPF-Plugins, whose files may differ a little from Debian's."""
    if not (folder.parent / ".git").exists() or not shutil.which("git"):
        return ""
    command = ["git", "describe", "--tags", "--exact-match"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout.strip()


def sources(folder: Path) -> dict[str, bytes]:
    """Those of `distrho`, mended, by relative path."""
    root = folder / "distrho"
    texts = {
        path.relative_to(root).as_posix(): path.read_text(encoding="latin-1")
        for path in sorted(root.rglob("*.[ch]*"))
        if path.is_file()
    }
    for names, pattern, replacement in _MENDS:
        texts |= {name: re.sub(pattern, replacement, texts[name]) for name in names}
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
