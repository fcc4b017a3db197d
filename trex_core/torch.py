"""A `Projector` as a differentiable PyTorch layer. Install PyTorch yourself; TRex does not need it."""

from typing import Any

try:
    import torch
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("trex_core.torch needs PyTorch; install it with `pip install torch`") from error

from trex_core.backends.gpu import runtime
from trex_core.errors import InputError
from trex_core.pipeline.operators.matrix import Matrix

__all__ = ["TorchOperator"]


class TorchOperator(torch.nn.Module):  # type: ignore[misc]
    """`TorchOperator(A)(x)` is `A @ x`, and its gradient is `A.T`, to any order.

    `A` is a `Projector` or its transpose. Leading axes of `x` are a batch. The result has the type and the
    device of `x`, but is computed in float32.
    """

    def __init__(self, operator: Matrix) -> None:
        super().__init__()
        if not isinstance(operator, Matrix):
            raise InputError("TorchOperator takes a Projector or its transpose")
        self.operator = operator

    def forward(self, tensor: torch.Tensor) -> torch.Tensor:
        shape = self.operator._domain
        if tuple(tensor.shape[-len(shape) :]) != shape or not tensor.is_floating_point():
            raise InputError(
                f"the tensor is {tensor.dtype} {tuple(tensor.shape)}, but must hold floats and end in {shape}"
            )
        return _Product.apply(tensor, self.operator)

    def extra_repr(self) -> str:
        return repr(self.operator)


class _Product(torch.autograd.Function):  # type: ignore[misc]
    @staticmethod
    def forward(context: Any, tensor: torch.Tensor, operator: Matrix) -> torch.Tensor:
        context.operator = operator
        batch = tensor.shape[: tensor.ndim - len(operator._domain)]
        given = tensor.detach().to(torch.float32).reshape(-1, *operator._domain)
        result = given.new_empty((len(given), *operator._range))
        if given.is_cuda:
            # CuPy works on its own stream.
            torch.cuda.synchronize(given.device)
        for one, out in zip(given, result, strict=True):
            operator(_shared(one), out=_shared(out))
        return result.reshape(*batch, *operator._range).to(tensor.dtype)

    @staticmethod
    def backward(context: Any, gradient: torch.Tensor) -> tuple[torch.Tensor, None]:
        return _Product.apply(gradient, context.operator.T), None


def _shared(tensor: torch.Tensor) -> Any:
    return runtime.load_cupy().from_dlpack(tensor) if tensor.is_cuda else tensor.numpy()
