import numpy as np
import pytest

from tests.backends.dense import small_geometry
from trex_core import InputError, Projector

torch = pytest.importorskip("torch")
from trex_core.torch import TorchOperator  # noqa: E402

A = Projector(small_geometry("cone"), device="cpu")


@pytest.mark.parametrize("operator", [A, A.T], ids=["A", "A.T"])
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_the_gradient_is_the_adjoint_for_each_of_a_batch(operator, dtype):
    torch.manual_seed(0)
    shape = A.volume_shape if operator is A else A.projections_shape
    x = torch.rand(2, 3, *shape, dtype=dtype, requires_grad=True)
    y = TorchOperator(operator)(x)
    weights = torch.rand_like(y)
    (y * weights).sum().backward()
    assert y.dtype == x.grad.dtype == dtype
    np.testing.assert_array_equal(y[1, 2].detach(), operator @ x[1, 2].detach().numpy())
    np.testing.assert_array_equal(x.grad[1, 2], operator.T @ weights[1, 2].numpy())


def test_the_second_derivative_is_the_normal_matrix():
    x = torch.ones(A.volume_shape, requires_grad=True)
    (gradient,) = torch.autograd.grad(TorchOperator(A)(x).square().sum() / 2, x, create_graph=True)
    gradient.sum().backward()
    np.testing.assert_allclose(x.grad, A.T @ (A @ np.ones(A.volume_shape)), rtol=1e-5)


def test_a_wrong_shape_is_named():
    with pytest.raises(InputError, match="end in"):
        TorchOperator(A)(torch.ones(3, 3))
