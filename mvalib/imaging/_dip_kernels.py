"""Velocity-space DMO and Stolt migration, one wavenumber at a time.

The cube is a spectrum on (panel, wavenumber, frequency), with frequencies from zero. Wavenumbers k and -k
share both maps and are done together. In sample units κ = k / (2 Δω), a component at frequency number i
dips at sin θ = κ / (i w) in the panel of slowness w.
"""

from functools import cache

import numpy as np

from .._jit import kernel
from .._lanes import WIDTH, load, pair_sums, spread, store
from ._interpolate import sinc_weights
from ._stolt_map import LEVELS, MARGIN, read_spectra

_TAPS = 8
_GHOSTS = 5  # panels made up beyond each end of the slowness axis
_PHASE_BITS = 8
_PHASES = 2**_PHASE_BITS
_COLUMNS = 16  # frequencies transposed at a time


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
    height, panels, batch = stacks + 2 * _GHOSTS, slowness.size, WIDTH // 2
    columns = np.zeros((2, _COLUMNS, height), np.complex64)
    first, chosen = np.zeros((2, panels + WIDTH), np.uint32)
    gains, products = np.zeros(panels + WIDTH, np.float32), np.empty(WIDTH * WIDTH, np.float32)
    shifted = np.empty((2, panels + WIDTH), np.complex64)
    scale = np.float32((positions.size - 2) / slowness[-1] ** 2)
    for start in range(int(min(kappa / slowness[-1], spectrum.shape[2])), spectrum.shape[2], _COLUMNS):
        width = min(_COLUMNS, spectrum.shape[2] - start)
        for sign in range(2):
            for q in range(stacks):
                for c in range(width):
                    value = spectrum[q, np.uint64(pair[sign]), np.uint64(start + c)]
                    columns[sign, c, _GHOSTS + q] = value
            low, high = _GHOSTS, _GHOSTS + stacks - 1
            for c in range(width):
                a, b = columns[sign, c, low], columns[sign, c, high]
                for q in range(1, _GHOSTS + 1):  # odd reflection carries a trend through the ends
                    columns[sign, c, low - q] = a + a - columns[sign, c, min(low + q, high)]
                    columns[sign, c, high + q] = b + b - columns[sign, c, max(high - q, low)]

        for c in range(width):
            dip, evanescent = np.float32((kappa / max(start + c, 1e-9)) ** 2), 0
            for w in range(panels):
                sloth = (slowness[w] * slowness[w] - dip) * scale
                evanescent += sloth < 0
                entry = np.int32(max(sloth, np.float32(0)))
                before, after = positions[np.uint32(entry)], positions[np.uint32(entry + 1)]
                position = before + max(sloth - np.float32(entry), np.float32(0)) * (after - before)
                # A dip whose stack lies before the first one fades out over one panel.
                gain = min(max(position + np.float32(1), np.float32(0)), np.float32(1))
                gains[w] = gain if sloth >= 0 else np.float32(0)
                phase = np.int32(max(position, np.float32(0)) * np.float32(_PHASES) + np.float32(0.5))
                first[w], chosen[w] = (
                    (phase >> _PHASE_BITS) + _GHOSTS + 1 - _TAPS // 2,
                    (phase & (_PHASES - 1)) * 2 * _TAPS,
                )
            for w in range(evanescent, panels, batch):
                for j in range(batch):
                    panel = np.uint64(w + j)
                    at, plus, minus = c * height + first[panel], spread(-0.0), spread(-0.0)
                    for tap in range(0, _TAPS, batch):
                        weight = load(filters, chosen[panel] + 2 * tap) * gains[panel]
                        plus += weight * load(columns, at + tap)
                        minus += weight * load(columns, _COLUMNS * height + at + tap)
                    store(products, j * WIDTH, plus)
                    store(products, (batch + j) * WIDTH, minus)
                store(shifted, w, pair_sums(products, 0))
                store(shifted, panels + WIDTH + w, pair_sums(products, batch * WIDTH))
            i = np.uint64(MARGIN + start + c)
            for w in range(np.uint64(evanescent), np.uint64(panels)):
                rows[w, 0, i], rows[w, 1, i] = shifted[0, w], shifted[1, w]


@kernel
def migrate_rows(
    rows: np.ndarray,
    pair: tuple[int, int],
    kappa: float,
    slowness: np.ndarray,
    limits: tuple[float, float, float, float],
    band_taper: float,
    filters: np.ndarray,
    spectrum: np.ndarray,
) -> None:
    """Stolt: fill ``spectrum`` at ωτ with cos θ times ``rows`` at ω = sqrt(ωτ² + k² / 4w²).

    ``limits`` are the sines between which dips fade out, then twice the aperture and the first sample's time,
    both divided by the padded record length. Energy at time t moves sideways by t sin θ / 2w, so the aperture
    is kept by dropping the times after 2 w aperture / sin θ. The last ``band_taper`` frequencies fade out.
    """
    full, none, aperture, delay = limits
    count = spectrum.shape[2]
    positions, weights = np.empty(count, np.float32), np.empty(count, np.complex64)
    levels, migrated = np.empty(count, np.int32), np.empty((2, count + WIDTH), np.complex64)
    steepest, fade, one = np.float32(none), np.float32(1 / (none - full)), np.float32(1)
    for w in range(slowness.size):
        for sign in range(2):
            for i in range(1, min(MARGIN + 1, count)):
                rows[w, sign, MARGIN - i] = rows[w, 1 - sign, MARGIN + i].conjugate()
        cutoff = np.float32(max(kappa / slowness[w], 1e-9))
        reach, early = np.float32(LEVELS * aperture * slowness[w] / cutoff), np.float32(LEVELS * delay - 0.5)
        live = 0 if cutoff > count - 1 else int(np.sqrt((count - 1) ** 2 - np.float64(cutoff) ** 2)) + 1
        for j in range(live):
            vertical = np.float32(np.int32(j)) + np.float32(1e-4)
            position = np.sqrt(vertical * vertical + cutoff * cutoff)
            inverse = one / position
            taper = min(max((steepest - cutoff * inverse) * fade, np.float32(0)), one)
            taper *= min(max((np.float32(count) - position) * np.float32(1 / band_taper), np.float32(0)), one)
            weight = vertical * inverse * taper * taper * (np.float32(3) - taper - taper)
            positions[j], weights[j] = position, complex(weight, np.float32(0))
            levels[j] = np.int32(min(max(reach * position - early, np.float32(0)), np.float32(LEVELS)))
        if delay != 0:
            for j in range(live):
                angle = np.float32(2 * np.pi * delay * (j - positions[j]))
                weights[j] *= complex(np.cos(angle), np.sin(angle))
        read_spectra(rows[w], positions[:live], levels, weights, filters, migrated)
        for sign in range(2):
            out = spectrum[w, pair[sign]]
            for j in range(live):
                out[j] = migrated[sign, j]
            for j in range(np.uint64(live), np.uint64(count)):
                out[j] = 0
