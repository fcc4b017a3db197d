// A x, or the same with each entry of A squared if POWER is 2.
#include "scan.cuh"

// The search for a ray's voxels looks this far beyond them, to find slivers that rounding creates.
constexpr float MARGIN = 1.0f / 128;

INLINE float raised(float weight) { return POWER == 2 ? weight * weight : weight; }

// Where the ray to detector position u crosses each line: at `start + slope * line`.
struct Crossing {
    float start, slope;

    INLINE Crossing(const Map& map, float u) {
        const float scale = 1.0f / fmaf(-u, map.w_along, map.u_along);
        start = fmaf(u, map.w0, -map.u0) * scale;
        slope = fmaf(u, map.w_across, -map.u_across) * scale;
    }

    INLINE float at(float line) const { return fmaf(slope, line, start); }
};

// The voxels of one pillar, weighted by their overlap with one row.
INLINE float row_sum(const float* __restrict__ pillar, int nz, const Heights& heights, float row) {
    int z = floor_within(__fdividef(row - heights.top, heights.step), nz);
    float edge = z, before = share_before(heights.v(edge), row), sum = 0.0f;
#pragma unroll 1
    for (; z < nz && before < 1.0f; ++z) {
        edge += 1.0f;
        const float next = share_before(heights.v(edge), row);
        sum += raised(next - before) * pillar[z];
        before = next;
    }
    return sum;
}

// As `row_sum` for the whole run, where a row meets at most TAPS voxels. In voxels, and not in rows.
template <int TAPS>
INLINE void add_rows(float (&sums)[RUN], const float* __restrict__ pillar, float nz, float weight, float first,
                     float stride, float height) {
    const float middle = 0.5f * (nz - TAPS);
#pragma unroll
    for (int k = 0; k < RUN; ++k) {
        const float top = fmaf(stride, k, first), z = floorf(top);
        float sum;
        if (fabsf(z - middle) <= middle) {
            const float* voxel = pillar + (int)z;
            const float start = top - z, end = start + height, edge = fminf(end, 1.0f);
            sum = fmaf(edge - start, voxel[0], (TAPS == 2 ? end - edge : __saturatef(end - 1.0f)) * voxel[1]);
            if (TAPS == 3) sum = fmaf(__saturatef(end - 2.0f), voxel[2], sum);
        } else if (top >= nz) {
            return;
        } else if (top + height > 0.0f) {  // The row meets an end of the pillar.
            const float nearest = z < 0.0f ? 0.0f : nz - TAPS, start = top - nearest, end = start + height;
            sum = 0.0f;
#pragma unroll 1
            for (int tap = 0; tap < TAPS; ++tap) {
                sum = fmaf(__saturatef(end - tap) - __saturatef(start - tap), pillar[(int)nearest + tap], sum);
            }
        } else {
            continue;
        }
        sums[k] = fmaf(weight, sum, sums[k]);
    }
}

// One view has too few rays to fill a device, so each ray is shared by `parts` threads, which take every
// `parts`-th line. `out` is [view, part, column, row].
//
// Views vary fastest over the grid: neighbouring views then read the same voxels at the same time.
template <bool FAST>
INLINE void project_rays(const float* __restrict__ volume, float* __restrict__ out, const Map* __restrict__ maps,
                         const float* __restrict__ path, const float* __restrict__ slant, const Scan& scan,
                         const Views& views, int parts) {
    const int slot = blockIdx.x % views.count, view = views.index[slot];
    const Map map = maps[view];
    const bool along_x = map.along_x != 0.0f;
    // A 2D block is square. Its warps lie along whichever of columns and lines follows the image's rows.
    const bool turned = FLAT && !along_x;
    const int column = blockIdx.y * blockDim.y + (turned ? threadIdx.z : threadIdx.y);
    const int part = blockIdx.x / views.count * blockDim.z + (turned ? threadIdx.y : threadIdx.z);
    const int first_row = blockIdx.z * blockDim.x * RUN + threadIdx.x;
    if (column >= scan.columns || first_row >= scan.rows) return;

    const int lines = along_x ? scan.ny : scan.nx, length = along_x ? scan.nx : scan.ny;
    const Index x_stride = scan.nz, y_stride = (Index)scan.nx * scan.nz;
    const Index along_stride = along_x ? x_stride : y_stride, line_stride = along_x ? y_stride : x_stride;
    const Crossing left(map, column), right(map, column + 1);

    float sums[RUN] = {};
    for (int number = part; number < lines; number += parts) {
        const float a = left.at(number), b = right.at(number);
        const int first = floor_within(fminf(a, b) + (0.5f - MARGIN), length);
        const int stop = floor_within(fmaxf(a, b) + (1.5f + MARGIN), length);
        if (first >= stop) continue;

        const Line line(map, number);
        const float* pillar = volume + number * line_stride + first * along_stride;
        float along = first, before = share_before(line.u(along - 0.5f), column);
#pragma unroll 1
        for (int i = first; i < stop; ++i, along += 1.0f, pillar += along_stride) {
            const float next = share_before(line.u(along + 0.5f), column);
            const float weight = raised(fabsf(next - before));
            before = next;
            if (FLAT) {
                sums[0] += weight * *pillar;
            } else if (weight > 0.0f) {
                const Heights heights(map, line.inverse_w(along));
                if (FAST) {
                    const float height = __fdividef(1.0f, heights.step), stride = height * blockDim.x;
                    const float top = (first_row - heights.top) * height, gain = weight * heights.step;
                    if (height > 1.0f) add_rows<3>(sums, pillar, scan.nz, gain, top, stride, height);
                    else add_rows<2>(sums, pillar, scan.nz, gain, top, stride, height);
                } else {
#pragma unroll
                    for (int k = 0; k < RUN; ++k) {
                        const int row = first_row + k * blockDim.x;
                        if (row < scan.rows) sums[k] += weight * row_sum(pillar, scan.nz, heights, row);
                    }
                }
            }
        }
    }

    const float in_plane = path[(Index)view * scan.columns + column];
    out += ((Index)slot * parts + part) * scan.columns * scan.rows;
#pragma unroll
    for (int k = 0; k < RUN; ++k) {
        const int row = first_row + k * blockDim.x;
        const Index ray = (Index)column * scan.rows + row;
        if (row < scan.rows) out[ray] = sums[k] * raised(in_plane * slant[ray]);
    }
}
