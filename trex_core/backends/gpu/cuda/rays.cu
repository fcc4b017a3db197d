// What follows a projection, with one thread for each ray.
#include "common.cuh"

INLINE float sum_parts(const float* __restrict__ first, Index rays, int parts) {
    float sum = 0.0f;
    for (int part = 0; part < parts; ++part) sum += first[part * rays];
    return sum;
}

// [view, part, ray] to [view, ray].
KERNEL join(const float* __restrict__ partial, float* __restrict__ out, Index rays, int parts) {
    const Index ray = thread_index(), slot = blockIdx.y;
    if (ray < rays) out[slot * rays + ray] = sum_parts(partial + slot * parts * rays + ray, rays, parts);
}

// The middle of a SART step. `terms` gets each ray's part in the numerator and the divisor of the update.
// `root` and `slack` may be null. With a `pad`, `terms` has the layout of padded.cuh.
KERNEL correct(const float* __restrict__ partial, const float* __restrict__ data,
               const float* __restrict__ step, const float* __restrict__ root, float* __restrict__ slack,
               const float* __restrict__ path, const float* __restrict__ slant, float2* __restrict__ terms,
               double* __restrict__ squares, int view, int columns, int rows, int parts, int pad) {
    const Index ray = thread_index(), rays = (Index)columns * rows, at = view * rays + ray;
    if (ray >= rays) return;
    const float residual = data[at] - sum_parts(partial + ray, rays, parts);
    const float weight = root ? root[at] : 1.0f, owed = slack ? slack[at] : 0.0f;
    const float error = step[at] * (weight * residual - owed);
    if (slack) slack[at] = owed + error;
    const int column = (unsigned)ray / rows;
    const float reach = weight * path[(Index)view * columns + column] * slant[ray];
    terms[pad ? ray + (Index)column * 2 * pad + rows + 3 * pad : ray] = make_float2(reach * error, reach);
    squares[ray] += (double)residual * residual;
}
