// See cpu/gridding.py. A thread takes one frequency of one view, so a warp runs along a line through the grid.
#include "common.cuh"

constexpr int TAPS = 4, HALO = 2, STEPS = 1024;

KERNEL spread_lines(float* grid, const float2* __restrict__ spectra, const float* __restrict__ gains,
                    const double* __restrict__ lines, const float* __restrict__ taps, int views, int frequencies,
                    int last, int height, int width) {
    const Index view = thread_index() / frequencies;
    const int k = thread_index() % frequencies;
    if (view >= views) return;
    float2 sample = spectra[view * (last + 1) + (k <= last ? k : 2 * last - k)];
    if (k > last) sample.y = -sample.y;
    // Turns are counted in float64, since there are thousands of them.
    const double turns = k * lines[3 * view + 2], along = k * lines[3 * view], x = along - rint(along);
    const double y = (x >= 0 ? k : -k) * lines[3 * view + 1];
    float sine, cosine;
    sincospif(2.0f * (float)(turns - rint(turns)), &sine, &cosine);
    const float real = gains[k] * (sample.x * cosine - sample.y * sine);
    const float imaginary = (x >= 0 ? gains[k] : -gains[k]) * (sample.x * sine + sample.y * cosine);
    const int across = fabs(x) * width * STEPS + 0.5, down = (y - floor(y)) * height * STEPS + 0.5;
#pragma unroll
    for (int j = 0; j < TAPS; ++j) {
        const Index row = (down / STEPS - 1 + j + height) % height;
        float* cell = grid + 2 * (row * (width / 2 + 1 + 2 * HALO) + across / STEPS + HALO - 1);
#pragma unroll
        for (int i = 0; i < TAPS; ++i) {
            const float weight = taps[2 * (TAPS * (down % STEPS) + j)] * taps[2 * (TAPS * (across % STEPS) + i)];
            atomicAdd(cell + 2 * i, weight * real);
            atomicAdd(cell + 2 * i + 1, weight * imaginary);
        }
    }
}
