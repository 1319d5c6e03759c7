/* Fortran's IEEE modules undo a change of mode on return, and cannot turn flush-to-zero off everywhere. */
#include <fenv.h>
#include <stdint.h>
#include <string.h>

enum { SAVED_WORDS = 8 }; /* the size of saved_environment in levin_environment.f90 */
_Static_assert(sizeof(fenv_t) <= SAVED_WORDS * sizeof(int64_t), "saved_environment is too small");

void levin_hold_environment(int64_t saved[SAVED_WORDS]) {
    fenv_t callers;
    fegetenv(&callers);
    memcpy(saved, &callers, sizeof callers);
    fesetenv(FE_DFL_ENV);
}

void levin_restore_environment(const int64_t saved[SAVED_WORDS]) {
    fenv_t callers;
    memcpy(&callers, saved, sizeof callers);
    fesetenv(&callers);
}
