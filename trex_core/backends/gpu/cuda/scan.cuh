// The system matrix of view_tables.py. Projection and back-projection take every overlap from the functions
// here, with explicit roundings, so that they are each other's transpose in float32 too.
#include "common.cuh"

// In 3D a thread owns RUN voxels or rows, blockDim.x apart: a warp reads consecutive addresses, and the
// work in the plane is shared by the run.
// RUN is 1 in 2D.
#define FLAT (RUN == 1)

struct Scan {
    int nx, ny, nz, columns, rows;
};

// Sent with the launch, so that a subset of views needs no transfer.
struct Views {
    int count;
    int index[64];
};

// A view's map, in terms of the position along a line and the line's number.
struct alignas(16) Map {
    float u0, u_along, u_across, w0, w_along, w_across, along_x, padding, v0, z0, zz, unused;
};

// The map of one line.
struct Line {
    float u0, u_along, w0, w_along;

    INLINE Line(const Map& map, float line)
        : u0(fmaf(map.u_across, line, map.u0)), u_along(map.u_along),
          w0(fmaf(map.w_across, line, map.w0)), w_along(map.w_along) {}

    INLINE float w(float along) const { return fmaf(w_along, along, w0); }
    INLINE float inverse_w(float along) const { return __fdividef(1.0f, w(along)); }
    INLINE float u(float along) const { return __fmul_rn(fmaf(u_along, along, u0), inverse_w(along)); }
};

// Where the voxels above one point of the plane land on the detector's rows.
struct Heights {
    float top, step;

    INLINE Heights(const Map& map, float inverse_w)
        : top(fmaf(fmaf(-0.5f, map.zz, map.z0), inverse_w, map.v0)), step(__fmul_rn(map.zz, inverse_w)) {}

    // The upper edge of voxel z.
    INLINE float v(float z) const { return fmaf(step, z, top); }
};

// How much of the pixel that covers [pixel, pixel + 1] lies before `edge`.
INLINE float share_before(float edge, float pixel) { return __saturatef(edge - pixel); }

// floor(value), kept within [0, count].
INLINE int floor_within(float value, int count) { return (int)clamp(value, 0.0f, (float)count); }

// The run of voxels that a thread of a back-projection owns. threadIdx.x goes along z.
struct Voxels {
    int x, y, z;

    INLINE Voxels()
        : x(blockIdx.x * blockDim.y + threadIdx.y), y(blockIdx.y * blockDim.z + threadIdx.z),
          z(blockIdx.z * blockDim.x * RUN + threadIdx.x) {}

    INLINE bool inside(const Scan& scan) const { return x < scan.nx && y < scan.ny && z < scan.nz; }
    INLINE int slice(int k) const { return z + k * blockDim.x; }
    INLINE Index pillar(const Scan& scan) const { return ((Index)y * scan.nx + x) * scan.nz; }
    INLINE float along(const Map& map) const { return map.along_x != 0.0f ? x : y; }
    INLINE Line line(const Map& map) const { return Line(map, map.along_x != 0.0f ? y : x); }

    INLINE void store(float* volume, const Scan& scan, const float (&sums)[RUN], bool accumulate) const {
        volume += pillar(scan);
#pragma unroll
        for (int k = 0; k < RUN; ++k) {
            const int z = slice(k);
            if (z < scan.nz) volume[z] = accumulate ? volume[z] + sums[k] : sums[k];
        }
    }
};
