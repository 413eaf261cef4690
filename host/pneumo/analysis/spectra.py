"""Short-time spectra of a signal, and a low-pass filter whose cut-off may change with time."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from pneumo.arrays import Floats, Ints

# A frame holds two of the slowest breaths.
_FRAME_S = 32.0
# Frames are taken in batches of about this many samples, which stay in the processor's cache.
_BATCH = 100_000


class Spectra:
    """Frames under a Hann window that overlap by half. Frame i is centred on i × `hop_s`.

    Single precision halves the time, so give it a signal whose offset has been taken off.
    """

    def __init__(self, values: Floats, rate_hz: float) -> None:
        self._hop = hop = 2 * fft.next_fast_len(round(_FRAME_S * rate_hz / 4), real=True)
        self._length, self.rate_hz, self.hop_s = len(values), rate_hz, hop / rate_hz
        # A short signal is mirrored to fill a frame, which spaces its lines this many bins apart.
        self.spacing = -(-hop // len(values))
        padded = np.pad(values.astype(np.float32), (hop, hop + -len(values) % hop), mode="reflect")
        window = np.hanning(2 * hop + 1)[:-1].astype(np.float32)
        frames = sliding_window_view(padded, 2 * hop)[::hop]
        self._bins = np.empty((len(frames), hop + 1), np.complex64)
        for first in range(0, len(frames), count := _BATCH // (2 * hop) + 1):
            self._bins[first : first + count] = fft.rfft(frames[first : first + count] * window)
        self.hz: Floats = fft.rfftfreq(2 * hop, 1 / rate_hz)

    def __len__(self) -> int:
        return len(self._bins)

    def power(self, up_to_hz: float) -> Floats:
        """Return each frame's spectrum about its mean, scaled so that it sums to the variance."""
        bins = self._bins[:, : np.searchsorted(self.hz, up_to_hz, "right")].copy()
        # The window spreads a constant over the first two bins.
        bins[:, 1] += bins[:, 0] / 2
        bins[:, 0] = 0
        return np.asarray((bins.real**2 + bins.imag**2) / (0.75 * self._hop**2))

    def low_pass(self, cutoff_hz: Floats, step: int = 1) -> Floats:
        """Filter each frame at its own cut-off, and return every sample, or every second one.

        The gain is flat to half the cut-off, one half there, and nothing from 1.5 times it.
        """
        hop = self._hop // step
        cutoffs, which = np.unique(cutoff_hz, return_inverse=True)
        gains = 0.5 ** np.minimum((self.hz[: hop + 1] / cutoffs[:, None]) ** 6, 30) / step
        gains = gains.astype(np.complex64)
        joined = np.empty((len(self) - 1, hop), np.float32)
        for first in range(0, len(joined), count := _BATCH // (2 * hop) + 1):
            batch = slice(first, first + count + 1)
            frames = fft.irfft(gains[which[batch]] * self._bins[batch, : hop + 1], overwrite_x=True)
            np.add(frames[:-1, hop:], frames[1:, :hop], out=joined[first : first + count])
        return np.asarray(joined.ravel()[: -(-self._length // step)])

    def frame_at(self, time_s: Floats) -> Ints:
        """Return the nearest frame to each moment."""
        return np.asarray(np.rint(time_s / self.hop_s), dtype=np.int64)
