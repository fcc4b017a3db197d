// A x where padded.cuh applies.
constexpr int POWER = 1;
#include "rays_through.cuh"

KERNEL fast_project(const float* __restrict__ volume, float* __restrict__ out, const Map* __restrict__ maps,
    const float* __restrict__ path, const float* __restrict__ slant, Scan scan, Views views, int parts) {
    project_rays<true>(volume, out, maps, path, slant, scan, views, parts);
}
