/* Prints the statuses of three calls under a cap on memory: an endless mesh, too many points, and a small integral. */
#define _POSIX_C_SOURCE 200809L
#include <levin.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

enum { CAPACITY = 1000, POINTS = 16000000 };

static int integrate(double rate, int count, const double *points) {
    static levin_complex f[CAPACITY];
    static double x[CAPACITY], g[CAPACITY];
    levin_handle *handle;
    levin_result found;
    int n, status = levin_start(&handle, 0, 1, LEVIN_EXPI, 0, 0, 0, count, points, 0, 100000000);
    if (status != LEVIN_SUCCESS) return status;
    while (levin_nodes(handle, CAPACITY, x, &n) == LEVIN_SUCCESS && n > 0) {
        for (int i = 0; i < n; i++) {
            f[i] = 1;
            g[i] = 1e9 * cos(rate * x[i]);
        }
        levin_values(handle, n, f, g);
    }
    return levin_finish(&handle, &found);
}

int main(void) {
    const double *points = calloc(POINTS, sizeof(double));
    unsigned long pages;
    FILE *file = fopen("/proc/self/statm", "r");
    if (!points || !file || fscanf(file, "%lu", &pages) != 1) return 1;
    const rlim_t cap = pages * sysconf(_SC_PAGESIZE) + 40000000;
    if (setrlimit(RLIMIT_AS, &(struct rlimit){cap, cap}) != 0) return 1;
    printf("%d\n", integrate(3e5, 0, NULL));
    printf("%d\n", integrate(1, POINTS, points));
    printf("%d\n", integrate(1, 0, NULL));
    return 0;
}
