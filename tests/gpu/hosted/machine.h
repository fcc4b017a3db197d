/* What translated PTX runs on. A register is 64 raw bits, which each instruction reads as its own type. */

typedef unsigned char u8, b8, pred;
typedef unsigned short u16, b16;
typedef unsigned int u32, b32;
typedef unsigned long long u64, b64;
typedef signed char s8;
typedef short s16;
typedef int s32;
typedef long long s64;
typedef float f32;
typedef double f64;

#define AS(type, bits) (((union { u64 raw; type value; }){.raw = (bits)}).value)
#define BITS_f32(x) ((u64)((union { f32 value; u32 raw; }){.value = (x)}).raw)
#define BITS_f64(x) (((union { f64 value; u64 raw; }){.value = (x)}).raw)

/* The layout is that of `Launch` in kernels.py. */
typedef struct {
    u64 grid[3], block[3], first_block, backwards, watched, allocations[2 * 32];
    u64 instructions, requests, sectors, fault;
} Launch;

static Launch *launch;
static u64 tid[3], ctaid[3], counted, warp;
static char shared[1 << 16] __attribute__((aligned(16)));

enum { MISALIGNED = 1, OUTSIDE, TRAPPED, SITES = 1 << 10, SLOTS = 1 << 20 };
static u32 visits[SITES];
static struct { u64 key, warp; } seen[SLOTS];

static int is_new_to_warp(u64 key) {
    u64 slot = key * 0x9E3779B97F4A7C15ULL >> 44;
    while (seen[slot].warp == warp && seen[slot].key != key) slot = (slot + 1) % SLOTS;
    if (seen[slot].warp == warp) return 0;
    seen[slot].warp = warp, seen[slot].key = key;
    return 1;
}

/* The n-th visits of a warp's threads to one instruction stand for one request, in sectors of 32 bytes. */
static __attribute__((noinline)) int is_outside(u64 address, u64 size, u64 site) {
    const u64 request = (site % SITES) << 54 | (u64)(visits[site % SITES]++ & 0xfffff) << 34;
    launch->requests += is_new_to_warp(request | 1ULL << 33);
    launch->sectors += is_new_to_warp(request | (address >> 5 & 0x1ffffffffULL));
    for (u64 *range = launch->allocations; range[0]; range += 2)
        if (range[0] <= address && address + size <= range[1]) return 0;
    return 1;
}

#define FAIL(why) { launch->fault = why; return 0; }
#define CHECK(address, size) if ((address) % (size)) FAIL(MISALIGNED)
#define CHECK_GLOBAL(address, size, site) \
    CHECK(address, size) if (launch->watched && is_outside(address, size, site)) FAIL(OUTSIDE)

/* A kernel returns 0 when its thread is done, and else the barrier at which it wants to go on. */
static void run(int (*kernel)(char **, int, int), Launch *state, char **arguments) {
    launch = state, counted = 0;
    const u64 *grid = state->grid, *block = state->block, blocks = grid[0] * grid[1] * grid[2];
    const int threads = block[0] * block[1] * block[2];
    for (u64 turn = state->first_block; turn < blocks && !state->fault; ++turn) {
        const u64 number = state->backwards ? blocks - 1 - turn : turn;
        ctaid[0] = number % grid[0], ctaid[1] = number / grid[0] % grid[1], ctaid[2] = number / grid[0] / grid[1];
        int barriers[1024];
        for (int round = 0, waiting = 1; waiting; ++round) {
            waiting = 0;
            for (int i = 0; i < threads; ++i) {
                const u32 t = state->backwards ? threads - 1 - i : i, row = t / (u32)block[0];
                if (round && !barriers[t]) continue;
                tid[0] = t - row * block[0], tid[1] = row % (u32)block[1], tid[2] = row / (u32)block[1];
                if (state->watched) warp += i % 32 == 0, __builtin_memset(visits, 0, sizeof visits);
                waiting |= barriers[t] = kernel(arguments, t, round ? barriers[t] : 0);
            }
        }
    }
    state->instructions = counted;
}
