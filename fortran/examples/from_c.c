/*     cc from_c.c $(pkg-config --cflags --libs levin) -lm */
#include <complex.h>
#include <levin.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

struct wave {
    double damping, frequency;
};

static void damped(int n, const double *x, levin_complex *f, double *g, void *data) {
    const struct wave *wave = data;
    for (int i = 0; i < n; i++) {
        f[i] = exp(-wave->damping * x[i]);
        g[i] = wave->frequency * x[i];
    }
}

static void show(const char *name, levin_result result, levin_complex exact) {
    printf("%-22s % .15e %+.15ei  error %.1e\n", name, creal(result.integral), cimag(result.integral), result.error);
    if (result.status != LEVIN_SUCCESS || cabs(result.integral - exact) > result.error) exit(EXIT_FAILURE);
}

int main(void) {
    struct wave wave = {.damping = 2, .frequency = 1000};
    levin_result result;

    levin_quad(damped, &wave, 0, INFINITY, LEVIN_EXPI, 0, 1e-10, &result);
    show("exp(-2x + 1000ix)", result, 1 / (wave.damping - I * wave.frequency));

    levin_bessel(damped, &wave, 0, INFINITY, LEVIN_BESSEL_J, 0, 0, 1e-10, &result);
    show("exp(-2x) J0(1000x)", result, 1 / hypot(wave.damping, wave.frequency));

    enum { COUNT = 3 };
    const double omega[COUNT] = {1, 1e4, 1e8};
    levin_result transform[COUNT];
    levin_sweep(damped, &wave, 0, INFINITY, LEVIN_EXPI, 0, COUNT, omega, 1, 0, 1e-10, transform);
    for (int k = 0; k < COUNT; k++) show("exp(-2x + i omega x)", transform[k], 1 / (wave.damping - I * omega[k]));

    /* Without damping the integral diverges, and the status says so. */
    wave.damping = 0;
    if (levin_quad(damped, &wave, 0, INFINITY, LEVIN_SIN, 0, 0, &result) != LEVIN_DIVERGES_AT_B) return EXIT_FAILURE;

    /* Reverse communication takes more options, such as the Abel value of that integral. */
    enum { CAPACITY = 256, REGULARIZE = 1 };
    double x[CAPACITY], g[CAPACITY];
    levin_complex f[CAPACITY];
    levin_handle *handle;
    int n;
    levin_start(&handle, 0, INFINITY, LEVIN_SIN, 0, 0, 0, 0, NULL, REGULARIZE, 0);
    while (levin_nodes(handle, CAPACITY, x, &n) == LEVIN_SUCCESS && n > 0) {
        damped(n, x, f, g, &wave);
        levin_values(handle, n, f, g);
    }
    levin_finish(&handle, &result);
    show("sin 1000x, regularized", result, 1 / wave.frequency);
    return EXIT_SUCCESS;
}
