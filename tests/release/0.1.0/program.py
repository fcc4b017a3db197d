"""A user's script, written against release 0.1.0. Every later release must run it as it stands."""

import json
import tempfile
from pathlib import Path

import numpy as np
from scipy.sparse.linalg import lsqr

import trex_core
from trex_core import DataProx, Ellipsoid, InputError, Prior, Projector, Spec

tube = [Ellipsoid(0.2, (0, 0), (1.2, 1.2)), Ellipsoid(-0.1, (0, 0.3), (0.4, 0.6), angle_deg=30)]
scan = trex_core.simulate(tube, beam="fan", size=32, views=24, photons=1e5, seed=1)

report = trex_core.inspect(scan.sinogram, scan.spec)
assert not report.errors and report.shape == list(scan.sinogram.shape)
assert report.estimate.memory_bytes > 0 and report.estimate.result_bytes == scan.reference.nbytes
assert {value.field: value.source for value in report.values}["geometry.beam"] == "spec"

seen = []
result = trex_core.reconstruct(
    scan.sinogram,
    scan.spec | {"method": {"name": "trex", "sweeps": 20}},
    weights=scan.weights,
    reference=scan.reference,
    device="cpu",
    on_progress=lambda progress: seen.append((progress.sweep, progress.preview().shape)),
    stop=lambda: len(seen) >= 8,
)
assert result.stopped and result.snr_db > 15 and result.volume.dtype == np.float32
assert seen[0] == (1, (32, 32)) and result.history[-1]["residual"] < 0.1
assert result.spec.method.name == "trex" and result.spec.volume.shape == [32, 32]
assert Spec.parse(json.loads(json.dumps(result.spec.to_dict()))).geometry.beam == "fan"

with tempfile.TemporaryDirectory() as folder:
    data, truth, settings = scan.save(folder)
    spec = json.loads(settings.read_text()) | {"method": {"name": "sart", "sweeps": 2}}
    out = Path(folder, "volume.npy")
    on_disk = trex_core.reconstruct(data, spec, reference=truth, initial=result.volume, out=out)
    assert on_disk.snr_db > 15 and np.array_equal(np.load(out), on_disk.volume)

try:
    trex_core.reconstruct(scan.sinogram, scan.spec | {"method": {"name": "sart", "sweeps": 0}})
except InputError as error:
    assert error.field == "method.sweeps" and isinstance(error, ValueError)
else:
    raise AssertionError("no sweeps were accepted")

A = Projector(scan.sinogram, scan.spec)
p = A.line_integrals()
assert (A.volume_shape, A.projections_shape, A.voxel_mm) == ((32, 32), p.shape, 0.1)
assert np.linalg.norm(A(scan.reference) - p) < 0.05 * np.linalg.norm(p)
assert np.isclose(np.vdot(A(scan.reference), p), np.vdot(scan.reference, A.T(p)), rtol=1e-4)
assert A.T(A(scan.reference, views=[0, 5]), views=[0, 5]).shape == A.volume_shape
assert np.allclose(A.weights(), np.exp(p.min() - p))
x = lsqr(A.as_linear_operator(), p.ravel(), iter_lim=8)[0].reshape(A.volume_shape)
assert np.linalg.norm(x - scan.reference) < 0.2 * np.linalg.norm(scan.reference)

K = Prior("atv", A.volume_shape)
smoother = x - K.T(K(x) - K.prox(K(x), 0.01)) / K.norm_squared
assert K.value(smoother) < K.value(x)
prox = DataProx(A, p, step=1.0, weights=A.weights(), solver="sart", sweeps=2)
assert np.linalg.norm(A(prox(np.zeros(A.volume_shape))) - p) < 0.5 * np.linalg.norm(p)
