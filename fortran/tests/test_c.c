/* The C entries: values, null pointers, nesting, and the floating-point environment. */
#include <complex.h>
#include <fenv.h>
#include <float.h>
#include <math.h>
#include <stdio.h>

#include "levin.h"

static int failures;

#define CHECK(condition) ((condition) ? 0 : (failures++, printf("FAILED, line %d: %s\n", __LINE__, #condition)))
#define REFUSED(call) CHECK((call) == LEVIN_INVALID_INPUT)

/* The error covers the true one, and is small. */
static int is_right(levin_result result, levin_complex exact) {
    return result.status == LEVIN_SUCCESS && result.error <= 1e-11 * cabs(exact) &&
           cabs(result.integral - exact) <= result.error + 4 * DBL_EPSILON * cabs(exact);
}

/* f = exp(-x) and g = rate * x. */
static void decay(int n, const double *x, levin_complex *f, double *g, void *rate) {
    for (int i = 0; i < n; i++) {
        f[i] = exp(-x[i]);
        g[i] = *(double *)rate * x[i];
    }
}

static void serve(levin_handle *handle, double rate) {
    enum { CAPACITY = 7 };
    double x[CAPACITY], g[CAPACITY];
    levin_complex f[CAPACITY];
    int n;
    while (levin_nodes(handle, CAPACITY, x, &n) == LEVIN_SUCCESS && n > 0) {
        decay(n, x, f, g, &rate);
        levin_values(handle, n, f, g);
    }
}

static void test_values(void) {
    double rate = 20, omega[] = {3, 0.5}, point = 1;
    levin_result result, results[2];
    levin_handle *handle;

    CHECK(levin_quad(decay, &rate, 0, INFINITY, LEVIN_EXPI, 0, 0, &result) == LEVIN_SUCCESS);
    CHECK(is_right(result, 1 / (1 - I * rate)) && result.nfev > 0 && isnan(result.trouble_at));
    CHECK(levin_quad(decay, &rate, -DBL_MAX, 0, LEVIN_COS, 0, 0, &result) != LEVIN_SUCCESS);
    CHECK(result.status != LEVIN_SUCCESS && result.trouble_at < 0);
    CHECK(levin_bessel(decay, &rate, 0, DBL_MAX, LEVIN_BESSEL_J, 1, 0, 0, &result) == LEVIN_SUCCESS);
    CHECK(is_right(result, (1 - 1 / hypot(1, rate)) / rate));

    for (int linear = 0; linear <= 1; linear++) {
        CHECK(levin_sweep(decay, &rate, 0, INFINITY, LEVIN_EXPI, 0, 2, omega, linear, 0, 0, results) == LEVIN_SUCCESS);
        for (int k = 0; k < 2; k++) CHECK(is_right(results[k], 1 / (1 - I * omega[k] * (linear ? 1 : rate))));
    }

    CHECK(levin_start(&handle, 0, INFINITY, LEVIN_SIN, 0, 0, 0, 1, &point, 0, 0) == LEVIN_SUCCESS);
    serve(handle, rate);
    CHECK(levin_finish(&handle, &result) == LEVIN_SUCCESS && handle == NULL);
    CHECK(is_right(result, rate / (1 + rate * rate)));
}

static void test_bad_input(void) {
    double rate = 1;
    levin_result result = {.status = LEVIN_SUCCESS};

    REFUSED(levin_quad(NULL, &rate, 0, 1, LEVIN_COS, 0, 0, &result));
    CHECK(result.status == LEVIN_INVALID_INPUT && isinf(result.error) && result.nfev == 0);
    REFUSED(levin_quad(decay, &rate, 0, 1, LEVIN_COS, 0, 0, NULL));
    REFUSED(levin_quad(decay, &rate, NAN, 1, LEVIN_COS, 0, 0, &result));
    REFUSED(levin_quad(decay, &rate, 0, 1, LEVIN_COS, -1, 0, &result));
    REFUSED(levin_quad(decay, &rate, 0, 1, LEVIN_BESSEL_J, 0, 0, &result));
    REFUSED(levin_bessel(NULL, &rate, 0, 1, LEVIN_BESSEL_J, 0, 0, 0, &result));
    REFUSED(levin_bessel(decay, &rate, 0, 1, LEVIN_BESSEL_J, 0, 0, 0, NULL));
    REFUSED(levin_bessel(decay, &rate, 0, 1, LEVIN_COS, 0, 0, 0, &result));
    REFUSED(levin_bessel(decay, &rate, 0, 1, LEVIN_BESSEL_Y, INFINITY, 0, 0, &result));
    REFUSED(levin_sweep(NULL, &rate, 0, 1, LEVIN_COS, 0, 1, &rate, 0, 0, 0, &result));
    REFUSED(levin_sweep(decay, &rate, 0, 1, LEVIN_COS, 0, -1, &rate, 0, 0, 0, &result));
    REFUSED(levin_sweep(decay, &rate, 0, 1, LEVIN_COS, 0, 1, NULL, 0, 0, 0, &result));
    REFUSED(levin_sweep(decay, &rate, 0, 1, LEVIN_COS, 0, 1, &rate, 2, 0, 0, &result));
    REFUSED(levin_sweep(decay, &rate, 0, 1, LEVIN_COS, 0, 1, &rate, 0, 0, 0, NULL));
    CHECK(levin_sweep(decay, &rate, 0, 1, LEVIN_COS, 0, 0, NULL, 0, 0, 0, NULL) == LEVIN_SUCCESS);
}

static levin_handle *started(void) {
    levin_handle *handle;
    CHECK(levin_start(&handle, 0, 1, LEVIN_COS, 0, 0, 0, 0, NULL, 0, 0) == LEVIN_SUCCESS);
    return handle;
}

static int carried_on(levin_handle *handle) {
    levin_result result;
    serve(handle, 1);
    return levin_finish(&handle, &result);
}

static void test_misuse(void) {
    double x = 0;
    levin_complex f = 0;
    levin_result result = {.status = LEVIN_SUCCESS};
    levin_handle *handle;
    int n;

    REFUSED(levin_start(NULL, 0, 1, LEVIN_COS, 0, 0, 0, 0, NULL, 0, 0));
    REFUSED(levin_start(&handle, 0, 1, LEVIN_COS, 0, 0, 0, 1, NULL, 0, 0));
    REFUSED(levin_start(&handle, 0, 1, LEVIN_COS, 0, 0, 0, -1, &x, 0, 0));
    REFUSED(levin_start(&handle, 0, NAN, LEVIN_BESSEL_J, 0, 0, 0, 0, NULL, 0, 0));
    CHECK(handle == NULL);
    REFUSED(levin_nodes(handle, 1, &x, &n));
    REFUSED(levin_values(handle, 1, &f, &x));
    REFUSED(levin_finish(&handle, &result));
    CHECK(n == 0 && result.status == LEVIN_INVALID_INPUT);
    REFUSED(levin_finish(NULL, &result));

    REFUSED(levin_nodes(handle = started(), 1, NULL, &n));
    REFUSED(carried_on(handle));
    REFUSED(levin_nodes(handle = started(), 1, &x, NULL));
    REFUSED(carried_on(handle));
    REFUSED(levin_nodes(handle = started(), -1, &x, &n));
    REFUSED(carried_on(handle));
    REFUSED(levin_values(handle = started(), -1, &f, &x));
    REFUSED(carried_on(handle));
    levin_nodes(handle = started(), 1, &x, &n);
    REFUSED(levin_values(handle, n, NULL, &x));
    REFUSED(carried_on(handle));

    handle = started();
    REFUSED(levin_finish(&handle, NULL));
    CHECK(handle == NULL);
}

/* f(x) is itself an integral: that of exp(-y) sin(xy) over the half line, which is x/(1 + x^2). */
static void nested(int n, const double *x, levin_complex *f, double *g, void *unused) {
    (void)unused;
    for (int i = 0; i < n; i++) {
        double rate = x[i];
        levin_result inner;
        CHECK(levin_quad(decay, &rate, 0, INFINITY, LEVIN_SIN, 0, 0, &inner) == LEVIN_SUCCESS);
        f[i] = inner.integral;
        g[i] = 0;
    }
}

static void test_nesting(void) {
    levin_result result;
    levin_quad(nested, NULL, 1, 2, LEVIN_COS, 0, 1e-11, &result);
    CHECK(is_right(result, log(2.5) / 2));
}

#ifndef NO_FLOAT_ENVIRONMENT
/* f = 1/sqrt(x), which divides by zero at the end. Long double makes x86 raise the flag in its other unit. */
static void singular(int n, const double *x, levin_complex *f, double *g, void *in_long_double) {
    CHECK(fegetround() == FE_TONEAREST);
    for (int i = 0; i < n; i++) {
        f[i] = *(int *)in_long_double ? (double)(1 / sqrtl(x[i])) : 1 / sqrt(x[i]);
        g[i] = 0;
    }
}

static void test_environment(void) {
    const int modes[] = {FE_TONEAREST, FE_UPWARD};
    for (int m = 0; m < 2; m++) {
        for (int in_long_double = 0; in_long_double <= 1; in_long_double++) {
            levin_result result;
            fesetround(modes[m]);
            feclearexcept(FE_ALL_EXCEPT);
            feraiseexcept(FE_INVALID);
            const int before = fetestexcept(FE_ALL_EXCEPT);
            levin_quad(singular, &in_long_double, 0, 1, LEVIN_COS, 0, 0, &result);
            CHECK(fetestexcept(FE_ALL_EXCEPT) == before && fegetround() == modes[m]);
            fesetround(FE_TONEAREST);
            CHECK(is_right(result, 2));
        }
    }
}
#endif

int main(void) {
    test_values();
    test_bad_input();
    test_misuse();
    test_nesting();
#ifndef NO_FLOAT_ENVIRONMENT
    test_environment();
#endif
    return failures > 0;
}
