#include "common.cuh"

// `anchor` may be null.
KERNEL relax(float* __restrict__ x, const float* __restrict__ correction, const float* __restrict__ divisor,
             const float* __restrict__ anchor, Index size, float factor, bool nonnegative) {
    const Index i = thread_index();
    if (i >= size) return;
    const float change = anchor ? correction[i] + (anchor[i] - x[i]) : correction[i];
    x[i] = clipped(x[i] + (divisor[i] > 0.0f ? factor * change / divisor[i] : 0.0f), nonnegative);
}
