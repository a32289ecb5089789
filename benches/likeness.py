"""How far a played bell is from its recording: the colour, hiss and partials that docs/analysis.md defines."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

Array = NDArray[np.float64]
SPANS = [0, 0.05, 0.2, 0.5, 1, 2, 4]
HISS_SPAN = (0.05, 0.45)
RANGE = 1e-6
TOP_HZ = 16_000


@dataclass
class Likeness:
    colour_db: float
    hiss_db: float
    partials_percent: float


def from_onset(sound: Array, rate: int, lowest_hz: float) -> Array:
    sound = signal.sosfilt(signal.butter(4, lowest_hz, "high", fs=rate, output="sos"), sound, axis=0)
    level = np.abs(sound).max(axis=1)
    return sound[max(0, int(np.argmax(level > 0.1 * level.max())) - rate // 1000) :]


def spectrum(sound: Array, rate: int) -> tuple[Array, Array]:
    """Power density, as the mean of the channels' powers."""
    hz, power = signal.periodogram(sound, rate, "blackmanharris", axis=0)
    return hz, power.mean(axis=1)


def bands(hz: Array, edges: Array) -> list[NDArray[np.bool_]]:
    return [(hz >= low) & (hz < high) for low, high in pairwise(edges)]


def cells(sound: Array, rate: int, edges: Array, spans: list[float]) -> Array:
    """Mean power by span and band."""
    size = int(0.046 * rate)
    hz, seconds, frames = signal.stft(
        sound, rate, "blackmanharris", size, size * 7 // 8, 4 * size, axis=0, scaling="psd"
    )
    power = 2 * (np.abs(frames) ** 2).mean(axis=1)
    by_band = np.array([power[band].sum(axis=0) * hz[1] for band in bands(hz, edges)])
    return np.array([by_band[:, (seconds >= a) & (seconds < b)].mean(axis=1) for a, b in pairwise(spans)])


def between_partials(sound: Array, rate: int, edges: Array) -> Array:
    """Each band's power if all of it were like its lower quartile, scaled so that noise reads true."""
    hz, power = spectrum(sound, rate)
    levels: Array = (
        np.array([np.quantile(power[band], 0.25) for band in bands(hz, edges)]) * np.diff(edges) / np.log(4 / 3)
    )
    return levels


def partials_kept(recording: Array, render: Array, rate: int, lowest_hz: float) -> float:
    """A clear peak stands 15 dB over the median of the 300 Hz round it."""
    (hz, real), (_, ours) = spectrum(recording, rate), spectrum(render, rate)
    around = ndimage.median_filter(real, int(300 / hz[1]))
    peaks = signal.find_peaks(real, height=np.maximum(32 * around, RANGE * real.max()), distance=4)[0]
    peaks = peaks[(hz[peaks] > lowest_hz) & (hz[peaks] < TOP_HZ)]
    ratios = ndimage.maximum_filter(ours, 3)[peaks] / real[peaks]
    return float(100 * np.mean((ratios > 1 / 4) & (ratios < 4)))


def likeness(recording: Array, render: Array, rate: int, lowest_hz: float) -> Likeness:
    """Each sound is frames by channels. `lowest_hz` is the bell's lowest partial."""
    recording, render = (from_onset(sound, rate, lowest_hz / 2**0.5) for sound in (recording, render))
    # The end of a recording may be faded, so only the first 70 % is compared, and the background is taken there.
    usable = int(0.7 * len(recording))
    spans = [seconds for seconds in SPANS if seconds * rate <= min(usable, len(render))]
    thirds = lowest_hz * 2 ** (np.arange(-0.5, 40) / 3)
    thirds = thirds[thirds < min(TOP_HZ, 0.45 * rate)]
    late = recording[max(usable // 2, usable - rate) : usable]
    real, ours = (
        cells(sound[: int(spans[-1] * rate) + rate // 10], rate, thirds, spans) for sound in (recording, render)
    )
    gain = np.diff(spans) @ real.sum(axis=1) / (np.diff(spans) @ ours.sum(axis=1))
    floor = np.maximum(10 * between_partials(late, rate, thirds), RANGE * real.max(axis=1, keepdims=True))
    errors = 10 * np.log10(np.maximum(gain * ours, floor) / np.maximum(real, floor))
    heard = np.maximum(gain * ours, real) > floor

    octaves = thirds[::3]
    early = slice(int(HISS_SPAN[0] * rate), int(HISS_SPAN[1] * rate))
    real_hiss, our_hiss = (between_partials(sound[early], rate, octaves) for sound in (recording, render))
    excess = 10 * np.log10(gain * our_hiss / np.maximum(real_hiss, RANGE * real[1].max()))
    return Likeness(
        colour_db=float(np.quantile(np.abs(errors[heard]), 0.95)),
        hiss_db=float(max(excess.max(), 0)),
        partials_percent=partials_kept(recording[early], gain**0.5 * render[early], rate, lowest_hz / 2**0.5),
    )
