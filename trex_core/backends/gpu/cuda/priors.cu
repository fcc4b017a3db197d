#include "stencil.cuh"

KERNEL update_dual(short* __restrict__ dual, const float* __restrict__ x, Stencil stencil, float gain,
                   float limit, bool isotropic) {
    const Site site(stencil, thread_index());
    if (!site.inside()) return;
    const float here = x[site.index], bound = isotropic ? 1e18f : limit;
    dual += site.index;
    auto moved = [&](int d) {
        return clamp(dual[d * site.size] + gain * (x[site.neighbour(stencil, d, 1)] - here), -bound, bound);
    };

    float scale = 1.0f;
    if (isotropic) {
        // Computed twice from the cache, since keeping a vector of unknown length would spill.
        float square = 0.0f;
        for (int d = 0; d < stencil.count; ++d) square += moved(d) * moved(d);
        scale = limit / fmaxf(sqrtf(square), limit);
    }
    for (int d = 0; d < stencil.count; ++d) dual[d * site.size] = (short)rintf(moved(d) * scale);
}

// `out` may be `x`.
KERNEL add_adjoint(float* out, const float* x, const short* __restrict__ dual, Stencil stencil, float factor) {
    const Site site(stencil, thread_index());
    if (!site.inside()) return;
    int sum = 0;
    for (int d = 0; d < stencil.count; ++d, dual += site.size) {
        const Index source = site.neighbour(stencil, d, -1);
        sum += (source != site.index ? dual[source] : 0) - dual[site.index];
    }
    out[site.index] = x[site.index] + factor * sum;
}

KERNEL add_fair_gradient(float* __restrict__ out, const float* __restrict__ x, Stencil stencil, float beta,
                         float delta, float fair_a, float fair_b) {
    const Site site(stencil, thread_index());
    if (!site.inside()) return;
    auto slope = [&](int d, int sign) {
        const float t = x[site.neighbour(stencil, d, sign)] - x[site.index];
        return t * ((delta + fair_a * fabsf(t)) / (delta + fair_b * fabsf(t)));
    };

    float sum = 0.0f;
    for (int d = 0; d < stencil.count; ++d) {
        const int a = stencil.steps[d][0], b = stencil.steps[d][1], c = stencil.steps[d][2];
        sum += (slope(d, 1) + slope(d, -1)) * rsqrtf(a * a + b * b + c * c);
    }
    out[site.index] += beta * sum;
}
