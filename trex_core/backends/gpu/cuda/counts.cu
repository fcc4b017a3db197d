// The flat field and the logarithm of preprocess/chain.py, for counts that need no other correction.
#include "common.cuh"

// `counts` holds unsigned values. blockIdx.y is the view.
KERNEL take_logarithm(const short* __restrict__ counts, const float* __restrict__ dark,
                      const float* __restrict__ gain, float* __restrict__ out, Index pixels, float floor) {
    const Index pixel = thread_index(), at = blockIdx.y * pixels + pixel;
    if (pixel < pixels) out[at] = -logf(fmaxf(((unsigned short)counts[at] - dark[pixel]) / gain[pixel], floor));
}
