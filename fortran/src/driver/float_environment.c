/* Fortran's IEEE modules undo a change of mode on return, and cannot turn flush-to-zero off everywhere. */
#include <fenv.h>
#include <stdbool.h>
#include <stdint.h>

typedef struct {
    fenv_t whole;
    unsigned sse;
    bool sse_only;
} saved_environment;

_Static_assert(sizeof(saved_environment) <= 10 * sizeof(int64_t), "levin_environment.f90 leaves too little room");

/* On x86-64 most of the cost of fegetenv and fesetenv goes to the x87 unit, which few programs touch. */
#if defined(__x86_64__) && defined(__GNUC__)
#define HAS_SSE_SHORTCUT
#include <xmmintrin.h>

/* The defaults mask every trap and round to nearest. */
enum { DEFAULT_X87_MODES = 0x037f, DEFAULT_SSE_MODES = 0x1f80, FLAG_BITS = 0x3f };

static bool is_x87_untouched(void) {
    uint16_t modes, flags;
    __asm__ volatile("fnstcw %0\n\tfnstsw %1" : "=m"(modes), "=m"(flags));
    return modes == DEFAULT_X87_MODES && (flags & FLAG_BITS) == 0;
}
#endif

void levin_hold_environment(saved_environment *saved) {
#ifdef HAS_SSE_SHORTCUT
    saved->sse_only = is_x87_untouched();
    if (saved->sse_only) {
        saved->sse = _mm_getcsr();
        _mm_setcsr(DEFAULT_SSE_MODES | (saved->sse & FLAG_BITS));
        return;
    }
#endif
    fegetenv(&saved->whole);
    fesetenv(FE_DFL_ENV);
}

void levin_restore_environment(const saved_environment *saved) {
#ifdef HAS_SSE_SHORTCUT
    if (saved->sse_only) {
        if (!is_x87_untouched()) fesetenv(FE_DFL_ENV);
        _mm_setcsr(saved->sse);
        return;
    }
#endif
    fesetenv(&saved->whole);
}

bool levin_has_overflowed(void) { return fetestexcept(FE_OVERFLOW) != 0; }

/* Testing is cheap and clearing is not. */
void levin_clear_overflow(void) {
    if (levin_has_overflowed()) feclearexcept(FE_OVERFLOW);
}

void levin_set_overflow(void) {
    fenv_t callers;
    fexcept_t raised;
    feholdexcept(&callers);
    feraiseexcept(FE_OVERFLOW);
    fegetexceptflag(&raised, FE_OVERFLOW);
    fesetenv(&callers);
    fesetexceptflag(&raised, FE_OVERFLOW);
}
