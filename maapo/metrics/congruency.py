"""Phase congruency: Kovesi's measure of how much each pixel is a feature, as FSIM sets it."""

import math

import cv2
import numpy as np

from maapo._util.jit import compiled

SCALES = ORIENTATIONS = 4
SHORTEST_WAVE = 6  # pixels; each further scale doubles it
# Noise energy has a Rayleigh distribution: its mean plus two deviations, over FSIM's 1.7.
_CUT_OFF = (math.sqrt(math.pi / 2) + 2 * math.sqrt(2 - math.pi / 2)) / 1.7
_SAMPLED = 67  # one value in so many; a prime, so as not to keep step with the rows


class FilterBank:
    """Log-Gabor filters for one shape, each a radial part times an angular part."""

    def __init__(self, shape: tuple[int, int]) -> None:
        y, x = _frequencies(shape[0])[:, None], _frequencies(shape[1])
        self._radial = _radial_parts(y, x)
        theta = np.arctan2(-y, x)
        turns = (np.abs(theta - o * math.pi / ORIENTATIONS) for o in range(ORIENTATIONS))
        self._angular = [_bell(np.minimum(d, 2 * math.pi - d), math.pi / 4.8) for d in turns]
        finest, all_scales = self._radial[0], self._radial.sum(axis=0)
        self._noise_gains = [_noise_gain(finest * a, all_scales * a) for a in self._angular]
        self._shape = shape

    def congruency(self, plane: np.ndarray, included: np.ndarray | None) -> np.ndarray:
        """Phase congruency of a plane on the 0–255 scale, with noise judged where `included`.

        A plane smaller than the filters is padded, which gives an estimate only.
        """
        height, width = plane.shape
        centred = (plane - cv2.mean(plane)[0]).astype(np.float32, copy=False)
        if plane.shape != self._shape:
            below, right = self._shape[0] - height, self._shape[1] - width
            centred = cv2.copyMakeBorder(centred, 0, below, 0, right, cv2.BORDER_REPLICATE)
        spectrum = cv2.dft(centred, flags=cv2.DFT_COMPLEX_OUTPUT | cv2.DFT_SCALE)
        energy = np.zeros(self._shape, np.float32)
        amplitude = np.full(self._shape, 1e-20, np.float32)
        responses = np.empty((SCALES, *spectrum.shape), np.float32)
        for angular, noise_gain in zip(self._angular, self._noise_gains, strict=True):
            for radial, response in zip(self._radial, responses, strict=True):
                _filter(spectrum.ravel(), angular.ravel(), radial.ravel(), response.ravel())
                cv2.dft(response, response, cv2.DFT_INVERSE)
            finest = np.abs(responses[0].view(np.complex64)[..., 0])
            finest = finest.ravel() if included is None else finest[:height, :width][included]
            noise = np.float32(noise_gain * _root_median_square(finest))
            _add_orientation(
                responses.reshape(SCALES, -1), noise, energy.ravel(), amplitude.ravel()
            )
        energy /= amplitude
        return energy[:height, :width]


def quick_shape(shape: tuple[int, int]) -> tuple[int, int]:
    """The least shape from `shape` upwards whose sides have only small prime factors."""
    return cv2.getOptimalDFTSize(shape[0]), cv2.getOptimalDFTSize(shape[1])


@compiled
def _filter(spectrum: np.ndarray, angular: np.ndarray, radial: np.ndarray, out: np.ndarray) -> None:
    """Complex numbers lie as OpenCV holds them: each real part, then its imaginary part."""
    for i in range(len(radial)):
        gain = angular[i] * radial[i]
        out[2 * i], out[2 * i + 1] = spectrum[2 * i] * gain, spectrum[2 * i + 1] * gain


@compiled
def _add_orientation(
    responses: np.ndarray, noise: np.float32, energy: np.ndarray, amplitude: np.ndarray
) -> None:
    """Add how far the scales agree in phase, Σ (Re z - |Im z|) with z relative to their sum."""
    zero = np.float32(0)
    for i in range(len(energy)):
        real = imaginary = lengths = across = zero
        for scale in range(SCALES):
            a, b = responses[scale, 2 * i], responses[scale, 2 * i + 1]
            real, imaginary = real + a, imaginary + b
            lengths += np.sqrt(a * a + b * b)
        for scale in range(SCALES):
            across += abs(responses[scale, 2 * i + 1] * real - responses[scale, 2 * i] * imaginary)
        along = real * real + imaginary * imaginary
        excess = (along - across) / (np.sqrt(along) + np.float32(1e-4)) - noise
        energy[i] += excess if excess > zero else zero
        amplitude[i] += lengths


def _frequencies(count: int) -> np.ndarray:
    steps = np.fft.ifftshift(np.arange(count) - count // 2)
    return (steps / (count - count % 2)).astype(np.float32)


def _radial_parts(y: np.ndarray, x: np.ndarray) -> np.ndarray:
    """One for each scale. They are even in both frequencies, so three quarters are mirrored."""
    squared = x[: len(x) // 2 + 1] ** 2 + y[: len(y) // 2 + 1] ** 2
    squared[0, 0] = 1
    log_radius = np.log(squared) / 2
    low_pass = 1 / (1 + np.exp(np.maximum(30 * (log_radius - math.log(0.45)), -40)))
    low_pass[0, 0] = 0
    parts, (rows, columns) = np.empty((SCALES, len(y), len(x)), np.float32), squared.shape
    for scale, part in enumerate(parts):
        distance = log_radius + math.log(SHORTEST_WAVE * 2**scale)
        part[:rows, :columns] = quarter = _bell(distance, math.log(0.55)) * low_pass
        part[:rows, columns:] = quarter[:, len(x) - columns : 0 : -1]
        part[rows:] = part[len(y) - rows : 0 : -1]
    return parts


def _bell(distance: np.ndarray, sigma: float) -> np.ndarray:
    """`distance` is used as working space."""
    exponent = np.square(distance, out=distance)
    exponent /= -2 * sigma**2
    # The floor is far below any effect, and keeps slow subnormal numbers out of the transforms.
    return np.exp(exponent.clip(-25, 0, out=exponent), out=exponent)


def _noise_gain(finest: np.ndarray, all_scales: np.ndarray) -> float:
    """The noise cut-off per unit of the finest scale's median amplitude.

    By Parseval's theorem, n Σ (Re ifft2 H)² is the sum of squares of H's even part.
    """
    even = (all_scales + np.roll(all_scales[::-1, ::-1], 1, axis=(0, 1))) / 2
    return _CUT_OFF * math.sqrt((even**2).sum() / (math.log(2) * (finest**2).sum()))


def _root_median_square(values: np.ndarray) -> float:
    """A sample nearly always brackets the median, and then few values need ordering."""
    middle = np.array([values.size - 1, values.size]) // 2
    sample = np.sort(values[::_SAMPLED])
    low, high = sample[len(sample) * 9 // 20], sample[len(sample) * 11 // 20]
    reached = values >= low
    near = values.compress(reached & (values <= high))
    places = middle - (values.size - np.count_nonzero(reached))
    if places[0] < 0 or places[1] >= near.size:
        near, places = values, middle
    below, above = np.partition(near, places)[places].tolist()
    return math.sqrt((below**2 + above**2) / 2)
