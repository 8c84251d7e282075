"""Velocity-space DMO and Stolt migration, one wavenumber at a time.

The cube is a spectrum on (panel, wavenumber, frequency), with frequencies from zero. Wavenumbers k and -k
share both maps and are done together. In sample units κ = k / (2 Δω), a component at frequency number i
dips at sin θ = κ / (i w) in the panel of slowness w.
"""

from functools import cache

import numpy as np

from .._jit import kernel
from .._lanes import WIDTH, load, pair_sum, spread
from ._interpolate import sinc_weights
from ._stolt_map import LEVELS, MARGIN, spectrum_at

_TAPS = 8
_GHOSTS = 5  # panels made up beyond each end of the slowness axis
_PHASES = 256


@cache
def panel_filters() -> np.ndarray:
    """The sinc's weights, each twice, to multiply interleaved complex numbers."""
    return np.repeat(sinc_weights(np.linspace(0, 1, _PHASES + 1), _TAPS), 2, axis=1).astype(np.float32)


@kernel
def shift_panels(
    spectrum: np.ndarray,
    pair: tuple[int, int],
    kappa: float,
    slowness: np.ndarray,
    stacks: int,
    positions: np.ndarray,
    filters: np.ndarray,
    rows: np.ndarray,
) -> None:
    """DMO: fill ``rows`` (slowness, sign of k, frequency) from the stacks at w cos θ (A.4 and A.5).

    ``positions`` is the fractional stack number of evenly spaced w² from zero to the largest ``slowness``.
    """
    height = stacks + 2 * _GHOSTS
    columns = np.zeros((2, height), np.complex64)
    scale = np.float32((positions.size - 2) / slowness[-1] ** 2)
    for i in range(spectrum.shape[2]):
        if kappa > i * slowness[-1]:
            continue
        for sign in range(2):
            column = columns[sign]
            for q in range(stacks):
                column[np.uint64(_GHOSTS + q)] = spectrum[np.uint64(q), np.uint64(pair[sign]), np.uint64(i)]
            low, high = _GHOSTS, _GHOSTS + stacks - 1
            for q in range(1, _GHOSTS + 1):  # odd reflection carries a trend through the ends
                column[low - q] = column[low] + column[low] - column[min(low + q, high)]
                column[high + q] = column[high] + column[high] - column[max(high - q, low)]
        dip = np.float32((kappa / max(i, 1)) ** 2)
        for w in range(slowness.size - 1, -1, -1):
            panel = np.uint64(w)
            sloth = (slowness[panel] * slowness[panel] - dip) * scale
            if sloth < 0:
                break
            entry = np.uint64(sloth)
            before, after = positions[entry], positions[entry + np.uint64(1)]
            position = before + (sloth - np.float32(entry)) * (after - before) + np.float32(1)
            # A dip whose stack lies before the first one fades out over one panel.
            gain = min(max(position, np.float32(0)), np.float32(1))
            position = max(position, np.float32(1))
            below = int(position)
            weights = 2 * _TAPS * int((position - np.float32(below)) * np.float32(_PHASES) + np.float32(0.5))
            first = _GHOSTS + below - _TAPS // 2
            plus = minus = spread(0.0)
            for tap in range(0, _TAPS, WIDTH // 2):
                weight = load(filters, weights + 2 * tap) * gain
                plus += weight * load(columns, first + tap)
                minus += weight * load(columns, height + first + tap)
            rows[panel, 0, np.uint64(MARGIN + i)] = pair_sum(plus)
            rows[panel, 1, np.uint64(MARGIN + i)] = pair_sum(minus)


@kernel
def migrate_rows(
    rows: np.ndarray,
    pair: tuple[int, int],
    kappa: float,
    slowness: np.ndarray,
    limits: tuple[float, float, float, float],
    gain: np.ndarray,
    filters: np.ndarray,
    spectrum: np.ndarray,
) -> None:
    """Stolt: fill ``spectrum`` at ωτ with cos θ times ``rows`` at ω = sqrt(ωτ² + k² / 4w²).

    ``limits`` are the sines between which dips fade out, then twice the aperture and the first sample's time,
    both divided by the padded record length. Energy at time t moves sideways by t sin θ / 2w, so the aperture
    is kept by dropping the times after 2 w aperture / sin θ.
    """
    full, none, aperture, delay = limits
    count, length = spectrum.shape[2], rows.shape[2]
    positions, weights = np.empty(count, np.float32), np.empty(count, np.float32)
    levels = np.empty(count, np.int32)
    for w in range(slowness.size):
        plus, minus = spectrum[w, pair[0]], spectrum[w, pair[1]]
        for sign in range(2):
            for i in range(1, min(MARGIN + 1, count)):
                rows[w, sign, MARGIN - i] = rows[w, 1 - sign, MARGIN + i].conjugate()
        cutoff = np.float32(max(kappa / slowness[w], 1e-9))
        reach, early = np.float32(LEVELS * aperture * slowness[w] / cutoff), np.float32(LEVELS * delay - 0.5)
        steepest, fade = np.float32(none), np.float32(1 / (none - full))
        live = 0 if cutoff > count - 1 else int(np.sqrt((count - 1) ** 2 - np.float64(cutoff) ** 2)) + 1
        for j in range(live):
            vertical = np.float32(j) + np.float32(1e-4)
            position = np.sqrt(vertical * vertical + cutoff * cutoff)
            inverse = np.float32(1) / position
            taper = min(max((steepest - cutoff * inverse) * fade, np.float32(0)), np.float32(1))
            weights[j] = vertical * inverse * taper * taper * (np.float32(3) - taper - taper)
            positions[j] = position
            levels[j] = np.int32(min(max(reach * position - early, np.float32(0)), np.float32(LEVELS)))
        for j in range(live):
            a = b = np.complex64(0)
            if weights[j] > 0:
                position, start = positions[j], 2 * w * length + MARGIN
                weight = weights[j] * gain[np.uint64(position)]
                a = spectrum_at(rows, start, position, levels[j], filters)
                b = spectrum_at(rows, start + length, position, levels[j], filters)
                a, b = complex(weight * a.real, weight * a.imag), complex(weight * b.real, weight * b.imag)
                if delay != 0:
                    angle = np.float32(2 * np.pi * delay * (j - position))
                    turn = complex(np.cos(angle), np.sin(angle))
                    a, b = a * turn, b * turn
            plus[j], minus[j] = a, b
        for j in range(live, count):
            plus[np.uint64(j)] = minus[np.uint64(j)] = 0
