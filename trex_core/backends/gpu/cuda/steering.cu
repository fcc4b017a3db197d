// Makes the guide of the steered prior, for `count` voxels from `first` on, which are whole planes.
//
// The structure tensor is blurred one axis at a time. Between the passes it is [entry, voxel].
#include "steered.cuh"
#include "stencil.cuh"

struct Window {
    int reach;
    float taps[33];
};

// The taps that fall inside the volume, as offsets from a voxel.
struct Span {
    int low, high;

    INLINE Span(const Window& window, int position, int size)
        : low(max(-window.reach, -position)), high(min(window.reach, size - 1 - position)) {}
};

INLINE void blur(float (&sums)[6], const float* __restrict__ tensor, Index count, Index stride,
                 const Window& window, const Span& span) {
#pragma unroll 1
    for (int tap = span.low; tap <= span.high; ++tap) {
#pragma unroll
        for (int k = 0; k < ENTRIES; ++k) {
            sums[k] += window.taps[tap + window.reach] * tensor[k * count + tap * stride];
        }
    }
}

// Reads the image itself, so a run of planes needs no margin.
KERNEL blur_across_planes(const float* __restrict__ x, float* __restrict__ tensor, Stencil grid, Window window,
                          Index first, Index count, float gain) {
    const Index i = thread_index();
    if (i >= count) return;
    const Site site(grid, first + i);
    const Index area = (Index)grid.shape[1] * grid.shape[2];
    const Index beside = site.position[1] + 1 < grid.shape[1] ? grid.shape[2] : 0;
    const Index behind = site.position[2] + 1 < grid.shape[2] ? 1 : 0;
    const Span span(window, site.position[0], grid.shape[0]);

    float sums[6] = {};
#pragma unroll 1
    for (int tap = span.low; tap <= span.high; ++tap) {
        const float* here = x + site.index + tap * area;
        const Index steps[3] = {site.position[0] + tap + 1 < grid.shape[0] ? area : 0, beside, behind};
        float g[AXES];
#pragma unroll
        for (int a = 0; a < AXES; ++a) g[a] = clamp((here[steps[a]] - *here) * gain, -100.0f, 100.0f);
#pragma unroll
        for (int k = 0; k < ENTRIES; ++k) sums[k] += window.taps[tap + window.reach] * g[row_of(k)] * g[column_of(k)];
    }
#pragma unroll
    for (int k = 0; k < ENTRIES; ++k) tensor[k * count + i] = sums[k];
}

// Only volumes have this middle axis.
KERNEL blur_across_lines(const float* __restrict__ tensor, float* __restrict__ out, Stencil grid, Window window,
                         Index count) {
    const Index i = thread_index();
    if (i >= count) return;
    float sums[6] = {};
    blur(sums, tensor + i, count, grid.shape[2], window, Span(window, Site(grid, i).position[1], grid.shape[1]));
#pragma unroll
    for (int k = 0; k < ENTRIES; ++k) out[k * count + i] = sums[k];
}

// Turns the triangle of J into that of M.
INLINE void factorise(float (&t)[6], float saturation) {
    const float damping = 1.0f / (1.0f + saturation * (t[0] + t[2] + (FLAT ? 0.0f : t[5])));
#pragma unroll
    for (int k = 0; k < 6; ++k) t[k] *= damping;
    const float m00 = rsqrtf(1.0f + t[0]), l10 = t[1] * m00, l20 = t[3] * m00;
    const float m11 = rsqrtf(1.0f + t[2] - l10 * l10), l21 = (t[4] - l20 * l10) * m11;
    const float m22 = FLAT ? 0.0f : rsqrtf(1.0f + t[5] - l20 * l20 - l21 * l21);
    const float m10 = -l10 * m00 * m11, m21 = -l21 * m11 * m22, m20 = -(l20 * m00 + l21 * m10) * m22;
    const float s00 = m00 * m00 + m10 * m10 + m20 * m20, s11 = m11 * m11 + m21 * m21, s22 = m22 * m22;
    const float s10 = m10 * m11 + m20 * m21, s20 = m20 * m22, s21 = m21 * m22;
    const float squares = s00 * s00 + s11 * s11 + s22 * s22 + 2.0f * (s10 * s10 + s20 * s20 + s21 * s21);
    const float fourth_root = sqrtf(sqrtf((s00 + s11 + s22) / squares));
    const float entries[6] = {m00, m10, m11, m20, m21, m22};
#pragma unroll
    for (int k = 0; k < 6; ++k) t[k] = entries[k] * fourth_root * sqrtf(fourth_root);
}

// The last blur, along the innermost axis, and then M.
KERNEL store_metric(const float* __restrict__ tensor, short* __restrict__ guide, Stencil grid, Window window,
                    Index first, Index count, Index channel, float unit, float saturation) {
    const Index i = thread_index();
    if (i >= count) return;
    const Site site(grid, first + i);
    float t[6] = {};
    blur(t, tensor + i, count, 1, window, Span(window, site.position[AXES - 1], grid.shape[AXES - 1]));
    factorise(t, saturation);
    guide += (Index)grid.shape[1] * grid.shape[2] + site.index;
#pragma unroll
    for (int k = 0; k < ENTRIES; ++k) {
        const bool is_last = site.position[column_of(k)] + 1 == grid.shape[column_of(k)];
        guide[k * channel] = is_last ? 0 : (short)rintf(unit * t[k]);
    }
}

KERNEL store_histogram_term(const float* __restrict__ x, const float* __restrict__ slopes, short* __restrict__ out,
                  Index size, int last, float low, float gain, float unit) {
    const Index i = thread_index();
    if (i >= size) return;
    const float place = clamp((x[i] - low) * gain, 0.0f, last);
    const int k = (int)place;
    out[i] = (short)rintf(unit * (slopes[k] + (place - k) * (slopes[min(k + 1, last)] - slopes[k])));
}
