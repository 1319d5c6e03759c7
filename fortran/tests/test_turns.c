/* A described integral that is misused ends as invalid input, and can then be solved again. */
#include <complex.h>
#include <levin.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

enum { CAPACITY = 64 };
static int failures;
static levin_integral *integral;
static levin_result found[2];

static void decay(int want, int n, const double *x, const double *y, levin_complex *f, levin_complex *g, void *data) {
    (void)want, (void)y, (void)g;
    if (data) levin_set(integral, LEVIN_TO, 5), levin_free(&integral);
    for (int i = 0; i < n; i++) f[i] = exp(-x[i]);
}

static void idle(int want, int n, const double *x, const double *y, levin_complex *f, levin_complex *g, void *data) {
    (void)want, (void)n, (void)x, (void)y, (void)f, (void)g, (void)data;
}

static void check(int holds, const char *name) {
    if (!holds) printf("failed: %s\n", name), failures++;
}

static void expect_refusal(const char *words) {
    char cause[100];
    check(levin_answers(integral, 1, found) == LEVIN_INVALID_INPUT && isinf(found->error), words);
    levin_cause(integral, sizeof cause, cause);
    check(strstr(cause, words) != NULL, words);
    check(levin_solve(integral, decay, NULL, 1, found) == LEVIN_SUCCESS && cabs(found->integral - 1) < 1e-14, words);
}

int main(void) {
    double x[CAPACITY], y[CAPACITY];
    levin_complex f[CAPACITY] = {0};
    char cause[4];
    int want, n;

    levin_new(&integral);
    levin_set(integral, LEVIN_FROM, 0);
    levin_set(integral, LEVIN_TO, INFINITY);
    expect_refusal("has not been solved");
    levin_ask(integral, CAPACITY, &want, x, y, &n);
    expect_refusal("levin_begin must come first");
    levin_begin(integral);
    expect_refusal("has not ended");
    levin_begin(integral);
    levin_tell(integral, 1, f, NULL);
    expect_refusal("that levin_ask last gave");
    levin_begin(integral);
    levin_ask(integral, CAPACITY, &want, x, y, &n);
    levin_tell(integral, n - 1, f, NULL);
    expect_refusal("that levin_ask last gave");
    levin_begin(integral);
    levin_ask(integral, CAPACITY, &want, x, y, &n);
    levin_tell(integral, n, NULL, NULL);
    expect_refusal("all their values");
    levin_begin(integral);
    levin_ask(integral, 0, &want, x, y, &n);
    expect_refusal("no room");
    levin_solve(integral, NULL, NULL, 1, found);
    expect_refusal("null pointer");
    levin_solve(integral, decay, NULL, 2, found);
    expect_refusal("one result for each");
    levin_solve(integral, decay, &n, 1, found);
    expect_refusal("the integral that called it");
    check(levin_solve(integral, idle, NULL, 1, found) == LEVIN_NOT_FINITE, "values that are never set");

    check(levin_add_factor(integral, LEVIN_COS, 0, 1, NULL, 0, 0) == LEVIN_INVALID_INPUT, "no scales");
    check(levin_solve(integral, decay, NULL, 1, found) == LEVIN_INVALID_INPUT, "a refused description stays so");
    levin_cause(integral, sizeof cause, cause);
    check(strcmp(cause, "a l") == 0, "a cause is cut to fit");
    check(levin_free(&integral) == LEVIN_SUCCESS && !integral, "free");
    check(levin_solve(integral, decay, NULL, 1, found) == LEVIN_INVALID_INPUT, "a freed integral");
    return failures;
}
