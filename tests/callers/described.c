/* described.f90, through the C entries; with an argument, by reverse communication. */
#include <complex.h>
#include <levin.h>
#include <math.h>
#include <stdio.h>

enum { MOST = 1000, CAPACITY = 100, MOST_ROWS = 8 };

struct rows {
    int f, g;
    const double *formulas; /* shape and parameter of each */
};

static levin_complex formula(const double *row, double x, double y) {
    const double p = row[1];
    switch ((int)row[0]) {
    case 0: return exp(-p * x);
    case 1: return pow(x, p);
    case 2: return 1 / (x * x - p);
    case 3: return x + p * x * I;
    case 4: return exp(-p * (x * x + y * y));
    default: return p * x * x + y * y;
    }
}

static void evaluate(int want, int n, const double *x, const double *y, levin_complex *f, levin_complex *g, void *data) {
    const struct rows *rows = data;
    for (int i = 0; i < n; i++, f += rows->f, g += rows->g) {
        if (want == LEVIN_WANT_INTEGRAND) {
            for (int k = 0; k < rows->f; k++) f[k] = formula(rows->formulas + 2 * k, x[i], y[i]);
            for (int k = 0; k < rows->g; k++) g[k] = formula(rows->formulas + 2 * (rows->f + k), x[i], y[i]);
        } else if (want < 0) {
            f[0] = (want == LEVIN_WANT_Y_TO ? 1 : -1) * sqrt(1 - x[i] * x[i]);
        } else {
            f[0] = (double)want * want;
        }
    }
}

static void exchange(levin_integral *integral, struct rows *rows) {
    levin_complex f[CAPACITY * MOST_ROWS] = {0}, g[CAPACITY * MOST_ROWS] = {0};
    double x[CAPACITY], y[CAPACITY];
    int want, n;
    levin_begin(integral);
    while (levin_ask(integral, CAPACITY, &want, x, y, &n) == LEVIN_SUCCESS && n > 0) {
        evaluate(want, n, x, y, f, g, rows);
        levin_tell(integral, n, f, g);
    }
}

static void solve(levin_integral *integral, int count, struct rows rows, int reverse) {
    levin_result found[MOST];
    double poles[MOST];
    char cause[200];
    int n;
    if (reverse) {
        exchange(integral, &rows);
        levin_answers(integral, count, found);
    } else {
        levin_solve(integral, evaluate, &rows, count, found);
    }
    for (const levin_result *it = found; it < found + count; it++)
        printf("%d %d %.17e %.17e %.17e\n", it->status, it->nfev, creal(it->integral), cimag(it->integral), it->error);
    levin_found_poles(integral, MOST, poles, &n);
    for (int k = 0; k < n; k++) printf(" %.17e", poles[k]);
    levin_cause(integral, sizeof cause, cause);
    printf("\n%s\n", cause);
}

int main(int count, char **arguments) {
    levin_integral *integral = NULL;
    double v[MOST];
    int command, n;
    (void)arguments;
    while (scanf("%d %d", &command, &n) == 2) {
        for (int k = 0; k < n; k++)
            if (scanf("%lf", v + k) != 1) return 1;
        switch (command) {
        case 0:
            levin_free(&integral);
            levin_new(&integral);
            break;
        case 1: levin_set_array(integral, (int)v[0], n - 1, v + 1); break;
        case 2: levin_add_term(integral, (int)v[0], v[1], v[2]); break;
        case 3: levin_add_factor(integral, (int)v[0], (int)v[1], n - 4, v + 4, v[2], v[3]); break;
        case 4: levin_add_equation(integral, (int)v[0], (int)v[1], n - 7, v + 7, v[2], v[3], v[4], v[5], v[6]); break;
        default: solve(integral, (int)v[0], (struct rows){(int)v[1], (int)v[2], v + 3}, count > 1);
        }
    }
    return levin_free(&integral);
}
