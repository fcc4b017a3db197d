// Differences between a voxel and its neighbours, with one thread for each voxel.
#include "common.cuh"

// A 2D image has a third axis of length 1.
struct Stencil {
    int shape[3], count;
    int steps[13][3];
};

struct Site {
    Index index, size;
    int position[3];

    INLINE Site(const Stencil& stencil, Index index)
        : index(index), size((Index)stencil.shape[0] * stencil.shape[1] * stencil.shape[2]) {
        const Index pillar = index / stencil.shape[2];
        position[0] = pillar / stencil.shape[1];
        position[1] = pillar - (Index)position[0] * stencil.shape[1];
        position[2] = index - pillar * stencil.shape[2];
    }

    INLINE bool inside() const { return index < size; }

    // The neighbour in direction d, forwards if `sign` is 1 and backwards if -1; this voxel if there is none.
    INLINE Index neighbour(const Stencil& stencil, int d, int sign) const {
        bool exists = true;
        Index shift = 0;
#pragma unroll
        for (int axis = 0; axis < 3; ++axis) {
            const int step = sign * stencil.steps[d][axis];
            exists &= (unsigned)(position[axis] + step) < (unsigned)stencil.shape[axis];
            shift = shift * stencil.shape[axis] + step;
        }
        return exists ? index + shift : index;
    }
};
