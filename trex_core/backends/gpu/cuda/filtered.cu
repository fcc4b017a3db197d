// The back-projection of FBP and FDK. It interpolates in float32: a texture would round the weights to 8 bits.
#include "scan.cuh"

// The two pixels around a position, and their weights. One that is off the detector has weight 0.
struct Neighbours {
    int first, second;
    float first_weight, second_weight;

    INLINE Neighbours(float position, int count) {
        const float centred = clamp(position - 0.5f, -1.0f, count), below = floorf(centred);
        const int pixel = (int)below;
        first = min(max(pixel, 0), count - 1);
        second = min(pixel + 1, count - 1);
        first_weight = first == pixel ? 1.0f - (centred - below) : 0.0f;
        second_weight = second == pixel + 1 ? centred - below : 0.0f;
    }

    INLINE float mix(float a, float b) const { return first_weight * a + second_weight * b; }
};

KERNEL add_filtered(const float* __restrict__ filtered, float* __restrict__ volume,
                    const Map* __restrict__ maps, Scan scan, Views views) {
    const Voxels voxels;
    if (!voxels.inside(scan)) return;
    float sums[RUN] = {};
    for (int slot = 0; slot < views.count; ++slot, filtered += (Index)scan.columns * scan.rows) {
        const Map map = maps[views.index[slot]];
        const Line line = voxels.line(map);
        const float along = voxels.along(map), inverse_w = line.inverse_w(along);
        const Neighbours columns(line.u(along), scan.columns);
        const float* left = filtered + (Index)columns.first * scan.rows;
        const float* right = filtered + (Index)columns.second * scan.rows;
        if (FLAT) {
            sums[0] += inverse_w * inverse_w * columns.mix(*left, *right);
        } else {
            const Heights heights(map, inverse_w);
#pragma unroll
            for (int k = 0; k < RUN; ++k) {
                const Neighbours rows(heights.v(voxels.slice(k) + 0.5f), scan.rows);
                const float upper = columns.mix(left[rows.first], right[rows.first]);
                const float lower = columns.mix(left[rows.second], right[rows.second]);
                sums[k] += inverse_w * inverse_w * rows.mix(upper, lower);
            }
        }
    }
    voxels.store(volume, scan, sums, true);
}
