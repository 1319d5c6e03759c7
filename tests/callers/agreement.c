/* agreement.f90, through the C entries; with an argument, by reverse communication. */
#include <complex.h>
#include <levin.h>
#include <math.h>
#include <stdio.h>

struct integrand {
    double power, rate, degree;
    int shape;
};

static levin_complex amplitude(double x, const struct integrand *it) {
    switch (it->shape) {
    case 1: return pow(cosh(x), it->power);
    case 2: return 1 / log(1 + exp(x));
    case 3: return (x < 700 ? 1 / ((1 + x) * (1 + x)) : 0) + 1 / cosh(x);
    case 4: return pow(x, it->power);
    case 5: return exp(cos(x)) * sin(sin(x)) * pow(x, it->power);
    default: return pow(x, it->power) * cexp((2 * I - 1) * x);
    }
}

static void evaluate(int n, const double *x, levin_complex *f, double *g, void *data) {
    const struct integrand *it = data;
    for (int i = 0; i < n; i++) {
        f[i] = amplitude(x[i], it);
        g[i] = it->rate * pow(x[i], it->degree);
    }
}

static void exchange(struct integrand *it, double a, double b, int weight, double order, levin_result *found) {
    enum { CAPACITY = 100 };
    levin_complex f[CAPACITY];
    double x[CAPACITY], g[CAPACITY];
    levin_handle *handle;
    int n;
    levin_start(&handle, a, b, weight, order, 0, 0, 0, NULL, 0, 0);
    while (levin_nodes(handle, CAPACITY, x, &n) == LEVIN_SUCCESS && n > 0) {
        evaluate(n, x, f, g, it);
        levin_values(handle, n, f, g);
    }
    levin_finish(&handle, found);
}

int main(int count, char **arguments) {
    struct integrand it;
    levin_result found;
    double order, a, b;
    int weight;
    (void)arguments;
    while (scanf("%d %lf %lf %lf %lf %lf %lf %d", &weight, &order, &a, &b, &it.power, &it.rate, &it.degree,
                 &it.shape) == 8) {
        if (count > 1) {
            exchange(&it, a, b, weight, order, &found);
        } else if (weight >= LEVIN_BESSEL_J) {
            levin_bessel(evaluate, &it, a, b, weight, order, 0, 0, &found);
        } else {
            levin_quad(evaluate, &it, a, b, weight, 0, 0, &found);
        }
        printf("%d %.17e %.17e %.17e\n", found.status, creal(found.integral), cimag(found.integral), found.error);
    }
    return 0;
}
