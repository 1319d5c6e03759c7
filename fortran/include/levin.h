/* The integral of f(x) w(g(x)) from a to b, at a cost that hardly grows with the frequency of the weight w.
 *
 * Every function returns a status, is re-entrant, and neither prints nor exits. Limits come in either order, and
 * INFINITY or DBL_MAX is an infinite one. Success means error <= max(atol, rtol * |integral|); with both 0, the aim is
 * a relative error of 1e-12, or the floor that rounding sets. For C99 and C++11.
 */
#ifndef LEVIN_H
#define LEVIN_H

#ifdef __cplusplus
#include <complex>
typedef std::complex<double> levin_complex;
extern "C" {
#else
typedef double _Complex levin_complex;
#endif

enum levin_status {
    LEVIN_SUCCESS = 0,
    LEVIN_PANEL_LIMIT = 1,      /* the panel budget ran out */
    LEVIN_ROUNDOFF = 2,         /* rounding keeps the error above the tolerance */
    LEVIN_NOT_FINITE = 3,       /* NaN or infinity over a stretch that matters */
    LEVIN_DIVERGES_AT_A = 4,
    LEVIN_DIVERGES_AT_B = 5,
    LEVIN_DIVERGES_INSIDE = 6,
    LEVIN_SLOW_CONVERGENCE = 7, /* the limit at an end or a singularity was not reached */
    LEVIN_PHASE_LOST = 8,       /* the phase has no correct digits where it matters */
    LEVIN_INVALID_INPUT = 9,
    LEVIN_OUTSIDE_DOMAIN = 10,  /* a Bessel function's argument left its real domain */
    LEVIN_OUT_OF_MEMORY = 11
};

enum levin_weight {
    LEVIN_EXPI = 0, /* exp(i g) */
    LEVIN_COS = 1,
    LEVIN_SIN = 2,
    LEVIN_BESSEL_J = 3,
    LEVIN_BESSEL_Y = 4
};

typedef struct levin_result {
    levin_complex integral;
    double error;      /* covers |integral - true value| when the status is LEVIN_SUCCESS */
    double trouble_at; /* the x to blame for a failure, or NaN */
    int status;
    int nfev;          /* the nodes at which f and g were evaluated */
} levin_result;

/* Sets f[i] and g[i] at x[i] for each i < n. It may return infinity or NaN at a singular point. It must not throw or
 * longjmp; to give up half-way, use reverse communication. */
typedef void levin_fg(int n, const double *x, levin_complex *f, double *g, void *data);

/* The weight is LEVIN_EXPI, LEVIN_COS or LEVIN_SIN. */
int levin_quad(levin_fg *fg, void *data, double a, double b, int weight, double atol, double rtol,
               levin_result *result);

/* The weight is LEVIN_BESSEL_J or LEVIN_BESSEL_Y, of any real order up to 1e8 in size. */
int levin_bessel(levin_fg *fg, void *data, double a, double b, int weight, double order, double atol, double rtol,
                 levin_result *result);

/* results[k] is the integral of f(x) w(omega[k] g(x)) for each k < n, from shared samples. Only a Bessel weight reads
 * the order. With linear = 1, g is exactly x: the phase has no rounding, and fg need not set g. Otherwise pass 0.
 * Returns the first status that is not LEVIN_SUCCESS, if there is one. */
int levin_sweep(levin_fg *fg, void *data, double a, double b, int weight, double order, int n, const double *omega,
                int linear, double atol, double rtol, levin_result *results);

/* Reverse communication:
 *
 *     levin_start(&handle, ...);
 *     while (levin_nodes(handle, capacity, x, &n) == LEVIN_SUCCESS && n > 0) {
 *         set f and g at x;
 *         levin_values(handle, n, f, g);
 *     }
 *     status = levin_finish(&handle, &result);
 *
 * Bad input or a call out of turn ends the integration, so the last status is the only one that needs a check. */
typedef struct levin_handle levin_handle;

/* The n points are where the integrand is singular, jumps or has a narrow feature. regularize = 1 takes the Abel value
 * at an oscillating infinite end; otherwise pass 0. max_panels = 0 is the default. On failure *handle is NULL. */
int levin_start(levin_handle **handle, double a, double b, int weight, double order, double atol, double rtol, int n,
                const double *points, int regularize, int max_panels);

/* Puts the next *n <= capacity nodes in x. *n is 0 once the integration has ended. */
int levin_nodes(levin_handle *handle, int capacity, double *x, int *n);

/* Takes f and g at the n nodes that levin_nodes last gave. */
int levin_values(levin_handle *handle, int n, const levin_complex *f, const double *g);

/* Always frees *handle and sets it to NULL. An integration that has not ended gives LEVIN_INVALID_INPUT. */
int levin_finish(levin_handle **handle, levin_result *result);

#ifdef __cplusplus
}
#endif
#endif
