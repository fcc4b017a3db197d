"""Dense parallel-beam FBP beside a ramp filter and FINUFFT: python -m benchmarks.fourier"""

import argparse

import finufft
import numpy as np
import scipy.fft

import trex_core
from benchmarks.peers import phantom_scan, spec_of
from benchmarks.timing import best_seconds, print_table, threads, versus
from trex_core.simulation import make_geometry


def by_finufft(sinogram: np.ndarray, angles_deg: np.ndarray, size: int) -> np.ndarray:
    """With no padding, so that it is the least that such a method can do."""
    frequencies, theta = (
        scipy.fft.fftfreq(sinogram.shape[1]).astype(np.float32),
        np.deg2rad(angles_deg)[:, None],
    )
    spectra = scipy.fft.fft(scipy.fft.ifftshift(sinogram, axes=1), workers=2) * np.abs(frequencies)
    y, x = (
        (2 * np.pi * frequencies * part.astype(np.float32)).ravel()
        for part in (-np.sin(theta), np.cos(theta))
    )
    return finufft.nufft2d1(y, x, spectra.ravel(), (size, size), eps=1e-3, nthreads=2).real


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--slices", type=int, default=16)
    slices = parser.parse_args().slices
    plane, stack = make_geometry("parallel", 2048, 1800), make_geometry("parallel", 2048, 1800, slices=slices)
    sinogram = phantom_scan(plane)
    rays = np.repeat(sinogram[:, None], stack.rows, axis=1)
    theirs = best_seconds(lambda: by_finufft(sinogram, plane.angles_deg, 2048), 3)
    many = best_seconds(lambda: trex_core.reconstruct(rays, spec_of(stack, name="fbp"), device="cpu"), 2)
    one = best_seconds(lambda: trex_core.reconstruct(sinogram, spec_of(plane, name="fbp"), device="cpu"), 2)
    rows = [versus(f"each slice of {slices}", many / slices, theirs), versus("a single slice", one, theirs)]
    print_table(["2048², 1,800 views, with opening and checking the scan", "TRex", "FINUFFT", "ratio"], rows)


if __name__ == "__main__":
    with threads(2):
        main()
