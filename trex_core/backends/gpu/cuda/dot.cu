// Sums of products in double precision, one for each thread, without a double copy of either array.
#include "common.cuh"

KERNEL partial_dots(const float* __restrict__ a, const float* __restrict__ b, double* __restrict__ sums,
                    Index size, Index threads) {
    const Index thread = thread_index();
    if (thread >= threads) return;
    double sum = 0.0;
#pragma unroll 4
    for (Index i = thread; i < size; i += threads) sum += (double)a[i] * b[i];
    sums[thread] = sum;
}
