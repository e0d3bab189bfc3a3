/* Vector types, and the few operations on them that C has no operator for.
 *
 * `real` is a float if SINGLE is 1, and else a double. `lanes` holds LANES of them, and `singles`
 * as many floats as fit in the same register. Every operation works lane by lane, so a cell's
 * result never depends on its place in a vector.
 */
#pragma once
#include <stdint.h>
#include <string.h>
#ifdef __x86_64__
#include <immintrin.h>
#endif

#define INLINE static inline __attribute__((always_inline))

#if SINGLE
typedef float real;
typedef uint32_t real_bits;
#define BYTES (4 * LANES)
#define FRACTION_BITS 23
#define ON_REALS(intrinsic) intrinsic##_ps
#else
typedef double real;
typedef uint64_t real_bits;
#define BYTES (8 * LANES)
#define FRACTION_BITS 52
#define ON_REALS(intrinsic) intrinsic##_pd
#endif

#if LANES == 1
typedef double lanes;
typedef double doubles;
typedef float singles;
typedef uint64_t lane_bits;
typedef uint32_t single_bits;
typedef float narrow_lanes;
#define CONVERT(value, type) ((type)(value))
#else
typedef real lanes __attribute__((vector_size(BYTES)));
typedef float singles __attribute__((vector_size(BYTES)));
typedef real_bits lane_bits __attribute__((vector_size(BYTES)));
typedef uint32_t single_bits __attribute__((vector_size(BYTES)));
typedef double doubles __attribute__((vector_size(8 * LANES)));
typedef float narrow_lanes __attribute__((vector_size(4 * LANES)));
#define CONVERT(value, type) __builtin_convertvector(value, type)
#endif

#define REINTERPRET(value, type) ({ \
    __auto_type from_ = (value); \
    type to_; \
    memcpy(&to_, &from_, sizeof to_); \
    to_; })

/* Calls an inline kernel with the number of dimensions as a constant, so that each number gets
 * machine code of its own. That needs Cython's `inline` to be binding. */
#define specialised(kernel, dimensions, ...) ( \
    (dimensions) == 1 ? kernel(1, __VA_ARGS__) : \
    (dimensions) == 2 ? kernel(2, __VA_ARGS__) : kernel(3, __VA_ARGS__))
/* Likewise with whether the gas is a mixture, so that a single gas does none of that work. */
#define specialised_by_gas(kernel, dimensions, mixed, ...) ((mixed) ? \
    specialised(kernel, dimensions, 1, __VA_ARGS__) : specialised(kernel, dimensions, 0, __VA_ARGS__))
#undef CYTHON_INLINE
#define CYTHON_INLINE inline __attribute__((always_inline))

/* Comparison and selection, for type T with mask type M. S is the intrinsics' suffix. */
#if BYTES == 64
#if SINGLE
typedef __mmask16 mask;
#else
typedef __mmask8 mask;
#endif
typedef __mmask16 single_mask;
#define SELECTION(T, M, S) \
    INLINE M less_##T(T a, T b) { return _mm512_cmp_##S##_mask(a, b, _CMP_LT_OQ); } \
    INLINE T pick_##T(M m, T a, T b) { return _mm512_mask_blend_##S(m, b, a); } \
    INLINE T larger_##T(T a, T b) { return _mm512_max_##S(a, b); } \
    INLINE T smaller_##T(T a, T b) { return _mm512_min_##S(a, b); } \
    INLINE unsigned flags_##T(M m) { return m; }
INLINE lanes root(lanes a) { return ON_REALS(_mm512_sqrt)(a); }
#elif BYTES == 32
typedef lane_bits mask;
typedef single_bits single_mask;
#define SELECTION(T, M, S) \
    INLINE M less_##T(T a, T b) { return (M)_mm256_cmp_##S(a, b, _CMP_LT_OQ); } \
    INLINE T pick_##T(M m, T a, T b) { return _mm256_blendv_##S(b, a, (T)m); } \
    INLINE T larger_##T(T a, T b) { return _mm256_max_##S(a, b); } \
    INLINE T smaller_##T(T a, T b) { return _mm256_min_##S(a, b); } \
    INLINE unsigned flags_##T(M m) { return _mm256_movemask_##S((T)m); }
INLINE lanes root(lanes a) { return ON_REALS(_mm256_sqrt)(a); }
#elif BYTES == 16
typedef lane_bits mask;
typedef single_bits single_mask;
#define SELECTION(T, M, S) \
    INLINE M less_##T(T a, T b) { return (M)(a < b); } \
    INLINE T pick_##T(M m, T a, T b) { return (T)((m & (M)a) | (~m & (M)b)); } \
    INLINE T larger_##T(T a, T b) { return pick_##T(less_##T(b, a), a, b); } \
    INLINE T smaller_##T(T a, T b) { return pick_##T(less_##T(a, b), a, b); } \
    INLINE unsigned flags_##T(M m) { \
        unsigned flags = 0; \
        for (unsigned k = 0; k < sizeof m / sizeof m[0]; k++) flags |= m[k] & (1u << k); \
        return flags; \
    }
INLINE lanes root(lanes a) {
#if defined(__x86_64__)
    return ON_REALS(_mm_sqrt)(a);
#else
    for (int k = 0; k < LANES; k++) a[k] = SINGLE ? __builtin_sqrtf(a[k]) : __builtin_sqrt(a[k]);
    return a;
#endif
}
#else
typedef int mask;
typedef int single_mask;
#define SELECTION(T, M, S) \
    INLINE M less_##T(T a, T b) { return -(a < b); } \
    INLINE T pick_##T(M m, T a, T b) { return m ? a : b; } \
    INLINE T larger_##T(T a, T b) { return a > b ? a : b; } \
    INLINE T smaller_##T(T a, T b) { return a < b ? a : b; } \
    INLINE unsigned flags_##T(M m) { return m & 1; }
INLINE lanes root(lanes a) { return __builtin_sqrt(a); }
#endif
#if SINGLE
SELECTION(lanes, mask, ps)
#else
SELECTION(lanes, mask, pd)
#endif
SELECTION(singles, single_mask, ps)

INLINE lanes splat(real number) { return number - (lanes){0}; }
INLINE singles splat_singles(float number) { return number - (singles){0}; }
INLINE lanes same_lanes(lanes a) { return a; }
INLINE singles same_singles(singles a) { return a; }

/* One name for both precisions; either operand may be a plain number. */
#define FOR_PAIR(on_singles, on_lanes) \
    _Generic(a_, singles: on_singles, default: _Generic(b_, singles: on_singles, default: on_lanes))
#define SPREAD(x) FOR_PAIR( \
    _Generic(x, singles: same_singles, default: splat_singles), \
    _Generic(x, lanes: same_lanes, default: splat))(x)
#define ON_PAIR(name, a, b, ...) ({ \
    __auto_type a_ = (a); \
    __auto_type b_ = (b); \
    FOR_PAIR(name##_singles, name##_lanes)(__VA_ARGS__ SPREAD(a_), SPREAD(b_)); })
#define less(a, b) ON_PAIR(less, a, b)
#define larger(a, b) ON_PAIR(larger, a, b)
#define smaller(a, b) ON_PAIR(smaller, a, b)
#define pick(where, a, b) ON_PAIR(pick, a, b, (where),)
#define magnitude(a) _Generic((a), singles: magnitude_singles, default: magnitude_lanes)(a)

INLINE lanes magnitude_lanes(lanes a) {
    return REINTERPRET(REINTERPRET(a, lane_bits) & (real_bits)-1 >> 1, lanes);
}
INLINE singles magnitude_singles(singles a) {
    return REINTERPRET(REINTERPRET(a, single_bits) & INT32_MAX, singles);
}
INLINE single_mask no_singles(void) { return (single_mask){0}; }
INLINE void prefetch(const real *at) { __builtin_prefetch(at); }
INLINE int anywhere(mask m) { return flags_lanes(m) != 0; }
INLINE int count(mask m) { return __builtin_popcount(flags_lanes(m)); }
INLINE int first_lane(mask m) { return __builtin_ctz(flags_lanes(m)); }
INLINE int last_lane(mask m) { return 31 - __builtin_clz(flags_lanes(m)); }
INLINE mask unequal(lanes a, lanes b) {
#if BYTES == 64 && SINGLE
    return _mm512_cmp_ps_mask(a, b, _CMP_NEQ_UQ);
#elif BYTES == 64
    return _mm512_cmp_pd_mask(a, b, _CMP_NEQ_UQ);
#elif LANES > 1
    return (mask)(a != b);
#else
    return -(a != b);
#endif
}

#define MEMORY(load, store, T, NUMBER) \
    typedef T unaligned_##T __attribute__((aligned(sizeof(NUMBER)))); \
    INLINE T load(const NUMBER *at) { return *(const unaligned_##T *)at; } \
    INLINE void store(NUMBER *at, T value) { *(unaligned_##T *)at = value; }
MEMORY(load, store, lanes, real)
MEMORY(load_singles, store_singles, singles, float)
MEMORY(load_narrow, store_narrow, narrow_lanes, float)

INLINE void store_narrowed(float *at, lanes value) { store_narrow(at, CONVERT(value, narrow_lanes)); }
INLINE lanes load_widened(const float *at) {
#if BYTES == 64 && !SINGLE /* GCC would convert in two halves. */
    return _mm512_cvtps_pd(load_narrow(at));
#elif BYTES == 32 && !SINGLE
    return _mm256_cvtps_pd(load_narrow(at));
#else
    return CONVERT(load_narrow(at), lanes);
#endif
}

/* Sums are kept in double precision, a number for each lane. */
INLINE void add_to_sums(double *sums, lanes value) {
    doubles total;
    memcpy(&total, sums, sizeof total);
    total += CONVERT(value, doubles);
    memcpy(sums, &total, sizeof total);
}

/* pack writes the chosen lanes side by side, and may spoil the rest of a vector's length.
 * unpack reads them back into their lanes. */
INLINE int count_singles(single_mask m) { return __builtin_popcount(flags_singles(m)); }
#if BYTES == 64
INLINE void pack(float *to, single_mask m, singles a) {
    store_singles(to, _mm512_mask_compress_ps(a, m, a));
}
INLINE singles unpack(const float *from, single_mask m, singles otherwise) {
    return _mm512_mask_expand_ps(otherwise, m, load_singles(from));
}
#elif BYTES == 32
static uint8_t packing[256][8], unpacking[256][8];
__attribute__((constructor)) static void fill_packing_tables(void) {
    for (int flags = 0; flags < 256; flags++)
        for (int lane = 0, place = 0; lane < 8; lane++)
            if (flags >> lane & 1) {
                packing[flags][place] = lane;
                unpacking[flags][lane] = place++;
            }
}
INLINE singles permute(singles a, const uint8_t *order) {
    return _mm256_permutevar8x32_ps(a, _mm256_cvtepu8_epi32(_mm_loadl_epi64((const void *)order)));
}
INLINE void pack(float *to, single_mask m, singles a) {
    store_singles(to, permute(a, packing[flags_singles(m)]));
}
INLINE singles unpack(const float *from, single_mask m, singles otherwise) {
    return pick(m, permute(load_singles(from), unpacking[flags_singles(m)]), otherwise);
}
#elif BYTES == 16
INLINE void pack(float *to, single_mask m, singles a) {
    for (int k = 0; k < 4; to += m[k++] & 1) *to = a[k];
}
INLINE singles unpack(const float *from, single_mask m, singles otherwise) {
    singles a = otherwise;
    for (int k = 0; k < 4; from += m[k++] & 1) a[k] = *from;
    return pick(m, a, otherwise);
}
#else
INLINE void pack(float *to, single_mask m, singles a) { *to = a; }
INLINE singles unpack(const float *from, single_mask m, singles otherwise) {
    return m ? *from : otherwise;
}
#endif

/* The lanes whose index, counted from `at`, lies in [first, end). */
INLINE mask within(int at, int first, int end) {
    static const real offsets[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    lanes index = load(offsets) + (real)at;
    return less(first - 0.5, index) & less(index, end - 0.5);
}

/* Keeps a product out of a fused multiply-add, so that a sum of two is symmetric in them. */
INLINE lanes rounded(lanes a) {
#if defined(__x86_64__)
    __asm__("" : "+v"(a));
#elif defined(__aarch64__)
    __asm__("" : "+w"(a));
#else
    __asm__("" : "+m"(a));
#endif
    return a;
}

#define BITS_OF(number) REINTERPRET((real)(number), real_bits)
#define ALL_WHOLE ((real)((real_bits)1 << FRACTION_BITS)) /* From here on, a real has no fraction. */
#define EXPONENT_BIAS (SINGLE ? 127 : 1023)

/* Splits a positive number as mantissa * 2^exponent, the mantissa in [sqrt(1/2), sqrt(2)). */
INLINE lanes split_exponent(lanes a, lanes *exponent) {
    const real_bits one = BITS_OF(1), root_half = BITS_OF(0.70710678118654757);
    lane_bits bits = REINTERPRET(a, lane_bits);
    lane_bits biased = (bits + (one - root_half)) >> FRACTION_BITS;
    *exponent = REINTERPRET(biased | BITS_OF(ALL_WHOLE), lanes) - (ALL_WHOLE + EXPONENT_BIAS);
    return REINTERPRET(bits - (biased << FRACTION_BITS) + one, lanes);
}

/* Rounds a to a whole number, and gives 2^whole. */
INLINE lanes whole_power(lanes a, lanes *whole) {
    const real shift = 1.5 * ALL_WHOLE + EXPONENT_BIAS;
    lanes shifted = a + shift;
    *whole = shifted - shift;
    return REINTERPRET(REINTERPRET(shifted, lane_bits) << FRACTION_BITS, lanes);
}

/* Splits a into a whole number and a fraction in [-1/2, 1/2]; gives 2^whole. */
INLINE singles split_power(singles a, singles *fraction) {
    const float shift = 0x1.8p23f + 127;
    singles shifted = a + shift;
    *fraction = a - (shifted - shift);
    return REINTERPRET(REINTERPRET(shifted, single_bits) << 23, singles);
}

/* Denormal numbers cost x86 processors a hundred cycles each, and appear ahead of every front. */
#ifdef __x86_64__
INLINE void restore_denormals(unsigned mode) { _mm_setcsr(mode); }
INLINE unsigned flush_denormals(void) {
    unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | 0x8040);
    return mode;
}
#define cpu_has(feature) __builtin_cpu_supports(feature)
#else
INLINE void restore_denormals(unsigned mode) {}
INLINE unsigned flush_denormals(void) { return 0; }
#define cpu_has(feature) 0
#endif
#define cpu_has_avx2() (cpu_has("avx2") && cpu_has("fma"))
#define cpu_has_avx512() (cpu_has_avx2() && cpu_has("avx512f") && cpu_has("avx512dq") \
    && cpu_has("avx512vl") && cpu_has("avx512bw"))
