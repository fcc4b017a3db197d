// The back-projections of backward.cu and filtered.cu, on padded views.
#define RESIDENT_BLOCKS 2  // A run keeps its many loads in flight at once.
#include "padded.cuh"

// [view, column, row] into the middle of `padded`, times each ray's length unless `path` is null.
KERNEL pad_views(const float* __restrict__ data, float* __restrict__ padded, const float* __restrict__ path,
                 const float* __restrict__ slant, Scan scan, Views views) {
    const int row = blockIdx.x * blockDim.x + threadIdx.x, column = blockIdx.y * blockDim.y + threadIdx.y;
    if (row >= scan.rows || column >= scan.columns) return;
    const Index slot = blockIdx.z, ray = (Index)column * scan.rows + row;
    const float length = path ? path[(Index)views.index[slot] * scan.columns + column] * slant[ray] : 1.0f;
    padded[slot * padded_size(scan) + (Index)(column + 1) * pitch_of(scan) + PAD + row] =
        length * data[slot * scan.columns * scan.rows + ray];
}

INLINE void add_scaled(float& sum, float weight, float value) { sum = fmaf(weight, value, sum); }

INLINE void add_scaled(float2& sum, float weight, float2 value) {
    sum = make_float2(fmaf(weight, value.x, sum.x), fmaf(weight, value.y, sum.y));
}

template <int TAPS, class T>
INLINE void add_two_columns(T (&sums)[RUN], const T* left, const T* right, float a, float b, float first_top,
                            float stride, float height, float rows) {
#pragma unroll
    for (int k = 0; k < RUN; ++k) {
        const float top = clamp(fmaf(stride, k, first_top), 1.0f - PAD, rows), upper = floorf(top);
        const int row = (int)upper;
        const float start = top - upper, end = start + height;
        const float weights[3] = {fminf(end, 1.0f) - start, __saturatef(end - 1.0f), __saturatef(end - 2.0f)};
        T one = {}, other = {};
#pragma unroll
        for (int tap = 0; tap < TAPS; ++tap) {
            add_scaled(one, weights[tap], left[row + tap]);
            add_scaled(other, weights[tap], right[row + tap]);
        }
        add_scaled(sums[k], a, one);
        add_scaled(sums[k], b, other);
    }
}

template <class T>
INLINE void add_footprints(T (&sums)[RUN], const T* view, const Scan& scan, const Map& map, const Voxels& voxels) {
    const Line line = voxels.line(map);
    const float along = voxels.along(map), a = line.u(along - 0.5f), b = line.u(along + 0.5f);
    const float left = fminf(a, b), right = fminf(fmaxf(a, b), scan.columns);
    const Heights heights(map, line.inverse_w(along));
    const float top = heights.v(voxels.z), stride = heights.step * blockDim.x;
    const int first = floor_within(left, scan.columns);
    const T* column = column_of(view, scan, first);
#pragma unroll 1
    for (float u = first; u < right; u += 2.0f, column += 2 * pitch_of(scan)) {
        const float one = share_before(right, u) - share_before(left, u), other = share_before(right, u + 1.0f);
        const T* next = column + pitch_of(scan);
        if (heights.step > 1.0f) add_two_columns<3>(sums, column, next, one, other, top, stride, heights.step, scan.rows);
        else add_two_columns<2>(sums, column, next, one, other, top, stride, heights.step, scan.rows);
    }
}

KERNEL fast_back_project(const float* __restrict__ padded, float* __restrict__ volume,
                         const Map* __restrict__ maps, Scan scan, Views views, bool accumulate) {
    const Voxels voxels;
    if (!voxels.inside(scan)) return;
    float sums[RUN] = {};
#pragma unroll 1
    for (int slot = 0; slot < views.count; ++slot, padded += padded_size(scan)) {
        add_footprints(sums, padded, scan, maps[views.index[slot]], voxels);
    }
    voxels.store(volume, scan, sums, accumulate);
}

KERNEL fast_update(const float2* __restrict__ terms, float* __restrict__ volume, const Map* __restrict__ maps,
                   Scan scan, int view, float least_divisor, bool nonnegative) {
    const Voxels voxels;
    if (!voxels.inside(scan)) return;
    float2 sums[RUN] = {};
    add_footprints(sums, terms, scan, maps[view], voxels);
    volume += voxels.pillar(scan);
#pragma unroll
    for (int k = 0; k < RUN; ++k) {
        const int z = voxels.slice(k);
        if (z >= scan.nz) break;
        volume[z] = clipped(volume[z] + __fdividef(sums[k].x, fmaxf(sums[k].y, least_divisor)), nonnegative);
    }
}

// It takes voxels of any height.
KERNEL fast_add_filtered(const float* __restrict__ padded, float* __restrict__ volume,
                         const Map* __restrict__ maps, Scan scan, Views views) {
    const Voxels voxels;
    if (!voxels.inside(scan)) return;
    float sums[RUN] = {};
#pragma unroll 1
    for (int slot = 0; slot < views.count; ++slot, padded += padded_size(scan)) {
        const Map map = maps[views.index[slot]];
        const Line line = voxels.line(map);
        const float along = voxels.along(map), inverse_w = line.inverse_w(along), u = line.u(along) - 0.5f;
        if (!(u > -1.0f && u < scan.columns)) continue;
        const float before = floorf(u), gain = inverse_w * inverse_w, b = gain * (u - before), a = gain - b;
        const float *left = column_of(padded, scan, (int)before), *right = left + pitch_of(scan);
        const Heights heights(map, inverse_w);
        const float first = heights.v(voxels.z + 0.5f) - 0.5f, stride = heights.step * blockDim.x;
#pragma unroll
        for (int k = 0; k < RUN; ++k) {
            const float v = clamp(fmaf(stride, k, first), -1.0f, scan.rows), above = floorf(v);
            const int row = (int)above;
            const float upper = fmaf(a, left[row], b * right[row]);
            const float lower = fmaf(a, left[row + 1], b * right[row + 1]);
            sums[k] += fmaf(v - above, lower - upper, upper);
        }
    }
    voxels.store(volume, scan, sums, true);
}
