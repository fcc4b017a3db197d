// The transpose of forward.cu, gathered: each voxel sums over the pixels in its own footprint.
#include "scan.cuh"

// Calls visit(k, column, ray, overlap in u, overlap in v) for each pixel under the k-th voxel of the run.
template <class Visit>
INLINE void visit_footprints(const Scan& scan, const Map& map, const Voxels& voxels, Visit visit) {
    const Line line = voxels.line(map);
    const float along = voxels.along(map), a = line.u(along - 0.5f), b = line.u(along + 0.5f);
    const float left = fminf(a, b), right = fmaxf(a, b);
    const Heights heights(map, line.inverse_w(along));

    int column = floor_within(left, scan.columns);
#pragma unroll 1
    for (float u = column; column < scan.columns && u < right; ++column, u += 1.0f) {
        const float across = share_before(right, u) - share_before(left, u);
        if (FLAT) {
            visit(0, column, column, across, 1.0f);
        } else {
#pragma unroll
            for (int k = 0; k < RUN; ++k) {
                const int z = voxels.slice(k);
                if (z >= scan.nz) continue;
                const float top = heights.v(z), bottom = heights.v(z + 1);
                int row = floor_within(top, scan.rows);
#pragma unroll 1
                for (float v = row; row < scan.rows && v < bottom; ++row, v += 1.0f) {
                    const float down = share_before(bottom, v) - share_before(top, v);
                    visit(k, column, (Index)column * scan.rows + row, across, down);
                }
            }
        }
    }
}

// If `touch` is positive, an entry is 1 where both of its overlaps exceed it, and otherwise 0.
KERNEL back_project(const float* __restrict__ data, float* __restrict__ volume, const Map* __restrict__ maps,
                    const float* __restrict__ path, const float* __restrict__ slant, Scan scan, Views views,
                    float touch, bool accumulate) {
    const Voxels voxels;
    if (!voxels.inside(scan)) return;
    float sums[RUN] = {};
    for (int slot = 0; slot < views.count; ++slot, data += (Index)scan.columns * scan.rows) {
        const int view = views.index[slot];
        const Map map = maps[view];
        const float* in_plane = path + (Index)view * scan.columns;
        if (touch > 0.0f) {
            visit_footprints(scan, map, voxels, [&](int k, int, Index ray, float across, float down) {
                if (across > touch && down > touch) sums[k] += data[ray];
            });
        } else {
            visit_footprints(scan, map, voxels, [&](int k, int column, Index ray, float across, float down) {
                sums[k] += across * in_plane[column] * down * (FLAT ? 1.0f : slant[ray]) * data[ray];
            });
        }
    }
    voxels.store(volume, scan, sums, accumulate);
}

// The end of a SART step: both back-projections, their ratio and the clip, in one pass over the volume.
KERNEL update(const float2* __restrict__ terms, float* __restrict__ volume, const Map* __restrict__ maps,
              Scan scan, int view, float least_divisor, bool nonnegative) {
    const Voxels voxels;
    if (!voxels.inside(scan)) return;
    const Map map = maps[view];
    float numerators[RUN] = {}, divisors[RUN] = {};
    visit_footprints(scan, map, voxels, [&](int k, int, Index ray, float across, float down) {
        const float2 term = terms[ray];
        numerators[k] += across * down * term.x;
        divisors[k] += across * down * term.y;
    });
    volume += voxels.pillar(scan);
#pragma unroll
    for (int k = 0; k < RUN; ++k) {
        const int z = voxels.slice(k);
        if (z >= scan.nz) continue;
        const float value = volume[z] + __fdividef(numerators[k], fmaxf(divisors[k], least_divisor));
        volume[z] = clipped(value, nonnegative);
    }
}
