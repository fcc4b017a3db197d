// Enough of CUDA for g++ to compile the kernels unchanged, and a launcher that runs their threads in turn.
#include <type_traits>
#include <utility>

#define __global__
#define __device__
#define __forceinline__ inline __attribute__((always_inline))
#define __launch_bounds__(threads, blocks)

struct uint3 { unsigned x, y, z; };
static thread_local uint3 gridDim, blockDim, blockIdx, threadIdx;

struct alignas(8) float2 { float x, y; };
static inline float2 make_float2(float x, float y) { return {x, y}; }

#define fmaf __builtin_fmaf
#define fabsf __builtin_fabsf
#define floorf __builtin_floorf
#define rintf __builtin_rintf
#define sqrtf __builtin_sqrtf
static inline float fminf(float a, float b) { return a < b || b != b ? a : b; }
static inline float fmaxf(float a, float b) { return a > b || b != b ? a : b; }
static inline float rsqrtf(float a) { return 1.0f / sqrtf(a); }
static inline int min(int a, int b) { return a < b ? a : b; }
static inline int max(int a, int b) { return a > b ? a : b; }
static inline float __saturatef(float a) { return fminf(fmaxf(a, 0.0f), 1.0f); }
// A device's reciprocal may be off in its last bit. So is this one, lest a test pass only by luck.
static inline float __fdividef(float a, float b) {
    const unsigned fraction = __builtin_bit_cast(unsigned, b) & 0x7fffff;
    return a * __builtin_bit_cast(float, __builtin_bit_cast(unsigned, 1.0f / b) + (fraction + 1) % 3 - 1);
}
// Written so that g++ cannot fuse it with a later addition.
static inline float __fmul_rn(float a, float b) { return fmaf(a, b, 0.0f); }

namespace host {

// A parameter as the compiler sees it: 0 for a value, 1 for a pointer to read or 2 for one to write; then
// NumPy's kind of its element, and that element's size.
template <class Parameter>
void describe(int*& out) {
    using T = std::remove_cv_t<std::remove_pointer_t<Parameter>>;
    *out++ = !std::is_pointer_v<Parameter> ? 0 : std::is_const_v<std::remove_pointer_t<Parameter>> ? 1 : 2;
    *out++ = std::is_same_v<T, bool> ? 'b' : std::is_floating_point_v<T> ? 'f' : std::is_integral_v<T> ? 'i' : 'V';
    *out++ = sizeof(T);
}

template <class... Parameters>
int signature(void (*)(Parameters...), int* out) {
    (describe<Parameters>(out), ...);
    return sizeof...(Parameters);
}

template <class T>
T read(const void* bytes) {
    T value;
    __builtin_memcpy(&value, bytes, sizeof value);
    return value;
}

static inline uint3 unflatten(long index, uint3 size) {
    return {unsigned(index % size.x), unsigned(index / size.x % size.y), unsigned(index / size.x / size.y)};
}

// `plan` is the grid, the block, the number of blocks to skip, and whether to run backwards.
template <class... Parameters, std::size_t... I>
void run(void (*kernel)(Parameters...), void** arguments, const long* plan, std::index_sequence<I...>) {
    gridDim = {unsigned(plan[0]), unsigned(plan[1]), unsigned(plan[2])};
    blockDim = {unsigned(plan[3]), unsigned(plan[4]), unsigned(plan[5])};
    const long blocks = plan[0] * plan[1] * plan[2], threads = plan[3] * plan[4] * plan[5];
    uint3 order[1024];
    for (long t = 0; t < threads; ++t) order[t] = unflatten(plan[7] ? threads - 1 - t : t, blockDim);
    for (long b = plan[6]; b < blocks; ++b) {
        blockIdx = unflatten(plan[7] ? blocks - 1 - b : b, gridDim);
        for (long t = 0; t < threads; ++t) {
            threadIdx = order[t];
            kernel(read<Parameters>(arguments[I])...);
        }
    }
}

template <class... Parameters>
void launch(void (*kernel)(Parameters...), void** arguments, const long* plan) {
    run(kernel, arguments, plan, std::index_sequence_for<Parameters...>());
}

}  // namespace host

#define EXPORT(name)                                                                                  \
    extern "C" int signature_##name(int* out) { return host::signature(name, out); }                  \
    extern "C" void launch_##name(void** arguments, const long* plan) { host::launch(name, arguments, plan); }
