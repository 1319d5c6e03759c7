/* Fortran cannot ask the processor what it supports. */
#include <stdlib.h>
#include <string.h>

enum { BASELINE, AVX2, AVX512 };

static int supported_level(void) {
#if defined(__x86_64__) && defined(__GNUC__)
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return BASELINE;
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"))
        return AVX512;
    return AVX2;
#else
    return BASELINE;
#endif
}

/* LEVIN_VECTOR can lower the level, never raise it. */
int levin_vector_level(void) {
    const int supported = supported_level();
    const char *wish = getenv("LEVIN_VECTOR");
    if (wish && strcmp(wish, "baseline") == 0) return BASELINE;
    if (wish && strcmp(wish, "avx2") == 0 && supported > AVX2) return AVX2;
    return supported;
}
