// A x for any grid.
#include "rays_through.cuh"

KERNEL project(const float* __restrict__ volume, float* __restrict__ out, const Map* __restrict__ maps,
    const float* __restrict__ path, const float* __restrict__ slant, Scan scan, Views views, int parts) {
    project_rays<false>(volume, out, maps, path, slant, scan, views, parts);
}
