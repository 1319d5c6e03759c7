/* A Fortran compiler may drop an allocation that is never used, and assume that it succeeded. */
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

bool levin_can_allocate(int64_t bytes) {
    if ((uint64_t)bytes > SIZE_MAX) return false;
    void *volatile block = malloc((size_t)bytes);
    const bool granted = block != NULL;
    free(block);
    return granted;
}
