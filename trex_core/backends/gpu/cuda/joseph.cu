// The system matrix of joseph.py, for one view. Both directions take their weights from `Crossing`, and the
// transpose gathers: each voxel tries the few rays that pass its neighbours.
#include "common.cuh"

struct Joseph {
    float f[15], m[12];
    int planes, na, nb, columns, rows;
    Index plane_stride, a_stride, b_stride;
};

// Where one ray crosses the planes.
struct Crossing {
    float a0, a_step, b0, b_step;

    INLINE Crossing(const Joseph& view, int column, int row) {
        const float c = column - 0.5f * (view.columns - 1), r = row - 0.5f * (view.rows - 1);
        const float* f = view.f;
        const float inverse = 1.0f / fmaf(r, f[14], fmaf(c, f[13], f[12]));
        a0 = __fmul_rn(fmaf(r, f[2], fmaf(c, f[1], f[0])), inverse);
        a_step = __fmul_rn(fmaf(r, f[5], fmaf(c, f[4], f[3])), inverse);
        b0 = __fmul_rn(fmaf(r, f[8], fmaf(c, f[7], f[6])), inverse);
        b_step = __fmul_rn(fmaf(r, f[11], fmaf(c, f[10], f[9])), inverse);
    }

    INLINE float a(float t) const { return fmaf(a_step, t, a0); }
    INLINE float b(float t) const { return fmaf(b_step, t, b0); }
};

INLINE float hat(float distance, int power, float touch) {
    const float weight = fmaxf(1.0f - fabsf(distance), 0.0f);
    return power == 1 ? weight : power == 2 ? weight * weight : weight > touch ? 1.0f : 0.0f;
}

KERNEL sum_rays(const float* __restrict__ volume, float* __restrict__ out, Joseph view, int power) {
    const Index ray = thread_index();
    if (ray >= (Index)view.columns * view.rows) return;
    const Crossing crossing(view, ray / view.rows, ray % view.rows);
    float sum = 0.0f;
    for (int plane = 0; plane < view.planes; ++plane, volume += view.plane_stride) {
        const float t = plane - 0.5f * (view.planes - 1), a = crossing.a(t), b = crossing.b(t);
        if (!(a > -1.0f && a < view.na && b > -1.0f && b < view.nb)) continue;
        const int first_a = (int)floorf(a), first_b = (int)floorf(b);
        for (int i = max(first_a, 0); i < min(first_a + 2, view.na); ++i) {
            for (int j = max(first_b, 0); j < min(first_b + 2, view.nb); ++j) {
                const float weight = hat(a - i, power, 0.0f) * hat(b - j, power, 0.0f);
                sum += weight * volume[i * view.a_stride + j * view.b_stride];
            }
        }
    }
    out[ray] = sum;
}

struct Landing {
    float u, v, w;

    INLINE Landing(const float* m, float k, float a, float b) {
        w = m[8] * k + m[9] * a + m[10] * b + m[11];
        u = (m[0] * k + m[1] * a + m[2] * b + m[3]) / w;
        v = (m[4] * k + m[5] * a + m[6] * b + m[7]) / w;
    }
};

// A thread for each voxel in memory order. `divisors` may be null.
KERNEL spread(const float* __restrict__ values, const float* __restrict__ divisors, float* __restrict__ volume,
              Joseph view, int power, float touch, float least_divisor, bool nonnegative) {
    const Index voxel = thread_index();
    if (voxel >= (Index)view.planes * view.na * view.nb) return;
    const int plane = voxel / view.plane_stride % view.planes;
    const int i = voxel / view.a_stride % view.na, j = voxel / view.b_stride % view.nb;
    float left = view.columns, right = 0.0f, top = view.rows, bottom = 0.0f;
    for (int corner = 0; corner < 4; ++corner) {
        const Landing at(view.m, plane, i - 1 + 2 * (corner & 1), j - 1 + (corner & 2));
        const bool is_behind = !(at.w > 0.0f);
        left = fminf(left, is_behind ? 0.0f : at.u), right = fmaxf(right, is_behind ? view.columns : at.u);
        top = fminf(top, is_behind ? 0.0f : at.v), bottom = fmaxf(bottom, is_behind ? view.rows : at.v);
    }
    // A ray runs through its pixel's centre. The margin is for rounding.
    const int first_column = (int)fmaxf(left + 0.49f, 0.0f), first_row = (int)fmaxf(top + 0.49f, 0.0f);
    const int end_column = (int)fminf(right + 0.51f, view.columns), end_row = (int)fminf(bottom + 0.51f, view.rows);
    const float t = plane - 0.5f * (view.planes - 1);
    float sum = 0.0f, divisor = 0.0f;
    for (int column = first_column; column < end_column; ++column) {
        for (int row = first_row; row < end_row; ++row) {
            const Crossing crossing(view, column, row);
            const float weight = hat(crossing.a(t) - i, power, touch) * hat(crossing.b(t) - j, power, touch);
            const Index ray = (Index)column * view.rows + row;
            sum += weight * values[ray];
            if (divisors) divisor += weight * divisors[ray];
        }
    }
    volume[voxel] = clipped(volume[voxel] + (divisors ? sum / fmaxf(divisor, least_divisor) : sum), nonnegative);
}

// FBP's back-projection. `view` gives the grid and the detector, and a matrix for its own k, a and b.
KERNEL add_view(const float* __restrict__ filtered, float* __restrict__ volume, Joseph view) {
    const Index voxel = thread_index();
    if (voxel >= (Index)view.planes * view.na * view.nb) return;
    const Landing at(view.m, voxel / view.plane_stride % view.planes, voxel / view.a_stride % view.na,
                     voxel / view.b_stride % view.nb);
    const float u = at.u - 0.5f, v = at.v - 0.5f;
    if (!(u > -1.0f && u < view.columns && v > -1.0f && v < view.rows)) return;
    const int left = (int)floorf(u), top = (int)floorf(v);
    float sum = 0.0f;
    for (int column = max(left, 0); column < min(left + 2, view.columns); ++column) {
        for (int row = max(top, 0); row < min(top + 2, view.rows); ++row) {
            sum += hat(u - column, 1, 0.0f) * hat(v - row, 1, 0.0f) * filtered[(Index)column * view.rows + row];
        }
    }
    volume[voxel] += sum / (at.w * at.w);
}
