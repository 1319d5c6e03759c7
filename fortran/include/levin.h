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

/* A described integral: the sum over terms of coefficient * amplitude(x) * factor * factor * ...
 *
 *     levin_new(&integral);
 *     levin_set, levin_add_term and levin_add_factor, as needed;
 *     status = levin_solve(integral, fg, data, n, results);      as often as you like
 *     levin_free(&integral);
 *
 * Bad input is remembered, so the status of levin_solve or levin_answers is the only one that needs a check. */
typedef struct levin_integral levin_integral;

/* More kinds of factor, after those of levin_weight. */
enum levin_kind {
    LEVIN_HANKEL_1 = 5,
    LEVIN_HANKEL_2 = 6,
    LEVIN_SPHERICAL_J = 7,
    LEVIN_SPHERICAL_Y = 8,
    LEVIN_AIRY_AI = 9,
    LEVIN_AIRY_BI = 10,
    LEVIN_HERMITE_FUNCTION = 11,
    LEVIN_LEGENDRE_P = 12,
    LEVIN_LEGENDRE_Q = 13,
    LEVIN_CAUCHY = 14,          /* 1 / (x - scale), as a principal value */
    LEVIN_NORMALIZED = 256,     /* these two may be added to a Legendre kind */
    LEVIN_ANGLE = 512
};

enum levin_key {
    LEVIN_FROM = 1,             /* one limit, or one for each range */
    LEVIN_TO = 2,               /* likewise */
    LEVIN_POINTS = 3,           /* where the integrand is singular, jumps or has a narrow feature */
    LEVIN_Y_FROM = 4,           /* with LEVIN_Y_TO, makes the integral double */
    LEVIN_Y_TO = 5,
    LEVIN_ATOL = 6,
    LEVIN_RTOL = 7,
    LEVIN_MAX_PANELS = 8,
    LEVIN_COMPONENTS = 9,       /* of f; 1 by default */
    LEVIN_CURVED = 10,          /* 1 for a double integral whose limits of y are functions of x */
    LEVIN_REGULARIZE = 11,      /* 1 takes the Abel value at an oscillating infinite end */
    LEVIN_PROBE = 12,           /* 0 if f is costly and has no narrow feature */
    LEVIN_PRINCIPAL_VALUE = 13, /* 1 finds the simple poles of f, and takes principal values */
    LEVIN_KEEP_PLAN = 14        /* 1 keeps the mesh and the weights for the next solution */
};

/* A positive want is the number of an equation's q. */
enum levin_want {
    LEVIN_WANT_INTEGRAND = 0,
    LEVIN_WANT_Y_FROM = -1,     /* the limits of y at x, in a curved region */
    LEVIN_WANT_Y_TO = -2
};

/* Sets the values at node i, for each i < n. With r = components * amplitudes, component c of amplitude k goes in
 * f[i * r + (k - 1) * components + c]. With m functions g, function k goes in g[i * m + k - 1]. A q or a limit goes in
 * f[i * r]. y is 0 unless the integral is double. It must not throw or longjmp. */
typedef void levin_function(int want, int n, const double *x, const double *y, levin_complex *f, levin_complex *g,
                            void *data);

int levin_new(levin_integral **integral);
int levin_free(levin_integral **integral);

int levin_set(levin_integral *integral, int key, double value);
int levin_set_array(levin_integral *integral, int key, int n, const double *values);

/* Begins a term, with the coefficient re + i im. Amplitudes are numbered from 1. If the first term has amplitude 1 and
 * coefficient 1, its call may be left out. */
int levin_add_term(levin_integral *integral, int amplitude, double re, double im);

/* Multiplies the last term by a function of scale * g(x). g is 0 for x itself, or a number from 1. With n > 1 scales
 * there are n integrals. Pass 0 for an order or a mu that the function does not have. */
int levin_add_factor(levin_integral *integral, int kind, int g, int n, const double *scales, double order, double mu);

/* Likewise for the solution of y'' + q y = 0 on [a, b], with y(x0) = y0 and y'(x0) = dy0.
 * The argument q is a positive number of your choice, by which `want` asks for that coefficient. */
int levin_add_equation(levin_integral *integral, int q, int g, int n, const double *scales, double a, double b,
                       double x0, double y0, double dy0);

/* n is components * scales * ranges, and the components vary fastest. Returns the first failure, if there is one. */
int levin_solve(levin_integral *integral, levin_function *fg, void *data, int n, levin_result *results);

/* The same by reverse communication:
 *
 *     levin_begin(integral);
 *     while (levin_ask(integral, capacity, &want, x, y, &n) == LEVIN_SUCCESS && n > 0) {
 *         set f and g as a levin_function does;
 *         levin_tell(integral, n, f, g);
 *     }
 *     status = levin_answers(integral, count, results); */
int levin_begin(levin_integral *integral);
int levin_ask(levin_integral *integral, int capacity, int *want, double *x, double *y, int *n);
int levin_tell(levin_integral *integral, int n, const levin_complex *f, const levin_complex *g);
int levin_answers(levin_integral *integral, int n, levin_result *results);

/* *n is the number of poles that LEVIN_PRINCIPAL_VALUE found. Those that fit go in x, ascending. */
int levin_found_poles(levin_integral *integral, int capacity, double *x, int *n);

/* Why the integral as a whole was refused, or else an empty string. It is cut to fit. */
int levin_cause(levin_integral *integral, int capacity, char *text);

#ifdef __cplusplus
}
#endif
#endif
