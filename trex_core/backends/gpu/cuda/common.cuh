#ifndef TREX_COMMON
#define TREX_COMMON

// No thread reads what another writes in the same launch, and only gridding.cu adds with atomics. All other
// results are therefore repeatable to the bit.

// Offsets into arrays. Positions along one axis are plain ints.
typedef long long Index;

// Four blocks to a multiprocessor leave each thread 64 registers. Unasked, the compiler spills to fit more.
#ifndef RESIDENT_BLOCKS
#define RESIDENT_BLOCKS 4
#endif
#define KERNEL extern "C" __global__ __launch_bounds__(256, RESIDENT_BLOCKS) void
#define INLINE __device__ __forceinline__

INLINE Index thread_index() { return (Index)blockIdx.x * blockDim.x + threadIdx.x; }

INLINE float clamp(float value, float low, float high) { return fminf(fmaxf(value, low), high); }

// Not fmaxf, which would turn the NaN of a diverged run into a plausible zero.
INLINE float clipped(float value, bool nonnegative) { return nonnegative && value < 0.0f ? 0.0f : value; }

#endif
