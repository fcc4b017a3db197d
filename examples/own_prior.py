"""A new prior in a new outer loop, from TRex's public parts alone: `python examples/own_prior.py`."""

import numpy as np

from trex_core import DataProx, Prior, Projector, simulate


class FirmPrior(Prior):
    """Like `sad`, but differences above `edge` cost no more, so that edges keep their contrast."""

    def __init__(self, shape, edge):
        super().__init__("sad", shape)
        self.edge = edge

    def prox(self, differences, step):
        shrunk = super().prox(differences, step) * (self.edge / (self.edge - 2 * step))
        return np.where(abs(differences) < self.edge, shrunk, differences)


def linearised_admm(A, K, weight, threshold, steps):
    """Minimise ‖A(x) − p‖² + weight·g(K(x)). `threshold` is the step of g's prox."""
    prox = DataProx(A, A.line_integrals(), step=threshold / (weight * K.norm_squared))
    x = np.zeros(A.volume_shape, np.float32)
    z = y = K(x)
    for _ in range(steps):
        x = prox(x - K.T(K(x) - z + y) / K.norm_squared)
        moved = K(x) + y
        z = K.prox(moved, threshold)
        y = moved - z
    return x


def snr_db(volume, reference):
    return 10 * np.log10(np.sum(reference**2) / np.sum((volume - reference) ** 2))


def main():
    scan = simulate("grains", size=128, views=15)
    A = Projector(scan.sinogram, scan.spec)
    priors = {"sad": Prior("sad", A.volume_shape), "firm": FirmPrior(A.volume_shape, edge=0.6)}
    for name, K in priors.items():
        volume = linearised_admm(A, K, weight=1e-3, threshold=0.01, steps=100)
        print(f"{name}: {snr_db(volume, scan.reference):.1f} dB")


if __name__ == "__main__":
    main()
