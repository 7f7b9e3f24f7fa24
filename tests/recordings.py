"""Generated recordings over the whole band, whose right values are known, and plain ways to measure them."""

from functools import cache

import numpy as np
from scipy.signal import butter, sosfilt, welch

RATE = 48_000
DRUMS = {"kick": 100, "tom": 225, "snare": 500, "hihat": 2000, "cowbell": 800}  # in hertz
VIBRATO_CENTS, VIBRATO_HZ, FADE_DB, DECAY_DB = 20, 5.5, 150, 25  # the last two are for each second


@cache
def places():
    """By name, each sound and its rate."""
    random, time = np.random.default_rng(0), np.arange(8 * RATE) / RATE

    def hiss(*cutoff):
        white = random.standard_normal(len(time))
        return 0.02 * (sosfilt(butter(1, *cutoff, fs=RATE, output="sos"), white) if cutoff else white)

    cracks = np.convolve(random.random(len(time)) < 6 / RATE, np.exp(-np.arange(400) / 80))[: len(time)]
    low = sosfilt(butter(1, 500, fs=16_000, output="sos"), random.standard_normal(8 * 16_000))
    return {
        "crackle": (0.3 * hiss(6000) * (1 + 20 * cracks), RATE),
        "surf": (2 * hiss(1500) * 10 ** (0.4 * np.sin(2 * np.pi * 0.25 * time)), RATE),
        "wide": (np.stack([hiss(), hiss()], axis=1), RATE),
        "narrow": (0.1 * low, 16_000),
    }


def bubbles(samples, rate):
    """Six a second, from 500 to 900 Hz, at a level that stands just out of noise with a deviation of 1."""
    random, age, sound = np.random.default_rng(1), np.arange(rate // 16) / rate, np.zeros(samples)
    for start in random.integers(samples - len(age), size=6 * samples // rate):
        sound[start : start + len(age)] += np.sin(2 * np.pi * random.uniform(500, 900) * age) * np.exp(
            -age / 0.015
        )
    return sound


def drips(rate, hertz, seconds=8, seed=0):
    """At 16 kHz: so many a second, which ring at about that frequency over a faint hiss."""
    random, cycles = np.random.default_rng(seed), np.arange(1600) / 16_000 * hertz
    sound = 0.001 * random.standard_normal(seconds * 16_000)
    for start in random.integers(len(sound) - len(cycles), size=rate * seconds):
        tuned = cycles * random.uniform(0.95, 1.05)
        sound[start : start + len(cycles)] += 0.1 * np.sin(2 * np.pi * tuned) * np.exp(-tuned / 6)
    return sound


def note(kind, pitch, velocity, seconds=2.2):
    """A bowed note swells, has vibrato and is let go. A struck one decays. Both are duller when soft."""
    time, hertz = np.arange(round(seconds * RATE)) / RATE, 440 * 2 ** ((pitch - 69) / 12)
    cents = VIBRATO_CENTS * np.sin(2 * np.pi * VIBRATO_HZ * time) * (kind == "bowed")
    phase, numbers = 2 * np.pi * np.cumsum(hertz * 2 ** (cents / 1200)) / RATE, range(1, int(18_000 / hertz))
    tone = sum(np.sin(k * phase + k * k) * k ** -(2.2 - velocity / 120) for k in numbers)
    if kind == "bowed":
        level = np.minimum(time / 0.08, 1) * 10 ** (-FADE_DB * np.maximum(time - seconds + 0.4, 0) / 20)
    else:
        level = np.minimum(time / 0.002, 1) * 10 ** (-DECAY_DB * time / 20)
    breath = 0.003 * np.random.default_rng(pitch).standard_normal(len(time))
    return np.r_[np.zeros(2400), 0.2 * (velocity / 127) ** 1.5 * level * (tone / tone.std() + breath)]


def colour(audio, rate=RATE, top=17_000):
    """Each band's share of the power, in dB."""
    hertz, power = welch(audio, rate, nperseg=rate // 20)
    bands = np.histogram(hertz, np.geomspace(110, top, 16), weights=power)[0]
    return 10 * np.log10(bands / bands.sum() + 1e-6)


def share_above(audio, lowest, rate=RATE):
    hertz, power = welch(audio, rate, "blackmanharris", 4096)
    return 10 * np.log10(power[hertz > lowest].sum() / power.sum())


def levels(audio, seconds, rate=RATE):
    """In dBFS, for each stretch of so many seconds."""
    length = round(seconds * rate)
    return 10 * np.log10(
        np.square(audio[: len(audio) // length * length], dtype=float).reshape(-1, length).mean(1) + 1e-20
    )


def width(stereo):
    return np.var(stereo[:, 0] - stereo[:, 1]) / 2 / stereo.var(0).sum()


def cents_off(audio, pitch, rate=RATE):
    """The fundamental's distance from a MIDI pitch, for each 10 ms."""
    hertz = 440 * 2 ** ((pitch - 69) / 12)
    shifted = audio * np.exp(-2j * np.pi * hertz * np.arange(len(audio)) / rate)
    phase = np.unwrap(np.angle(sosfilt(butter(6, 40, fs=rate, output="sos"), shifted)))[
        rate // 5 :: rate // 100
    ]
    return 1200 * np.log2(1 + np.diff(phase) * 100 / (2 * np.pi * hertz))


def knock(hertz, seconds=0.25, seed=0, size=0.5):
    """Two modes and a burst of noise, each a little different from take to take."""
    random, times = np.random.default_rng(seed), np.arange(round(seconds * RATE)) / RATE
    modes = np.sin(2 * np.pi * hertz * np.outer(times, [1, 2.7])) @ (random.uniform(0.8, 1, 2) * [0.7, 0.25])
    burst = 0.15 * random.standard_normal(len(times)) * np.exp(-25 * times / seconds)
    return size * (modes * np.exp(-7 * times / seconds) + burst)


def ticking(period, seconds, wander=0.0, seed=0):
    """Bursts of noise over a hiss. Each cycle's length differs by `wander`."""
    random = np.random.default_rng(seed)
    starts = (
        np.cumsum(period * np.exp(wander * random.standard_normal(round(1.5 * seconds / period) + 2)))
        - period
    )
    times = starts[0] + np.arange(round(seconds * RATE)) / RATE
    ages = times - starts[np.searchsorted(starts, times, "right") - 1]
    return random.standard_normal(len(times)) * (0.2 * np.exp(-ages / min(period / 8, 0.02)) + 0.002)


def engine(rpm, seed=0):
    """For a value at each sample: the orders 1, 2, 2.5, 4 and 6, a hum at 1,510 Hz, and noise."""
    turns = np.cumsum(rpm) / 60 / RATE
    orders = np.sin(2 * np.pi * np.outer(turns, [1, 2, 2.5, 4, 6])) @ [0.02, 0.1, 0.02, 0.05, 0.03]
    hum = 0.01 * np.sin(2 * np.pi * 1510 * np.arange(len(rpm)) / RATE)
    return orders + hum + 0.01 * np.random.default_rng(seed).standard_normal(len(rpm))


def peak_hertz(audio, low=20, high=20_000, rate=RATE):
    spectrum = np.abs(np.fft.rfft(audio * np.hanning(len(audio)), 8 * rate))
    return low + spectrum[8 * low : 8 * high].argmax() / 8
