// The two halves of an iteration of the steered prior's prox.
//
// Each channel of `guide` and `dual` starts with a plane of zeros, and M has no weight on a difference that
// leaves the volume, so a flat index may wrap into the next line.
#include "steered.cuh"

KERNEL primal_step(float* __restrict__ x, const float* __restrict__ noisy, const short* __restrict__ dual,
                   const short* __restrict__ guide, Index size, Index area, Index line, Index channel,
                   float unit, float threshold, bool nonnegative) {
    const Index i = thread_index(), strides[3] = {area, line, 1};
    if (i >= size) return;
    dual += area + i;
    guide += area + i;
    float change = unit * guide[ENTRIES * channel];
#pragma unroll
    for (int k = 0; k < ENTRIES; ++k) {
        const short *m = guide + k * channel, *z = dual + row_of(k) * channel;
        const Index before = -strides[column_of(k)];
        // In integers, since a conversion to float is several times slower than a product.
        change += m[0] * z[0] - m[before] * z[before];
    }
    x[i] = clipped(noisy[i] + change * (threshold / unit / unit), nonnegative);
}

KERNEL dual_step(const float* __restrict__ x, short* __restrict__ dual, const short* __restrict__ guide,
                 Index size, Index area, Index line, Index channel, float unit, float step, float shrink) {
    const Index i = thread_index(), strides[3] = {area, line, 1};
    if (i >= size) return;
    dual += area + i;
    guide += area + i;
    float g[AXES], z[AXES], square = 0.0f;
#pragma unroll
    for (int a = 0; a < AXES; ++a) {
        g[a] = i + strides[a] < size ? (x[i + strides[a]] - x[i]) * step : 0.0f;
        z[a] = dual[a * channel];
    }
#pragma unroll
    for (int k = 0; k < ENTRIES; ++k) z[row_of(k)] += guide[k * channel] * g[column_of(k)];
#pragma unroll
    for (int a = 0; a < AXES; ++a) square += z[a] * z[a];
    const float scale = fminf(unit * rsqrtf(square), shrink);
#pragma unroll
    for (int a = 0; a < AXES; ++a) dual[a * channel] = (short)rintf(z[a] * scale);
}
