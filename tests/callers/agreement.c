/* agreement.f90, through the C entries. */
#include <complex.h>
#include <levin.h>
#include <math.h>
#include <stdio.h>

struct spiral {
    double power, rate, degree;
};

static void evaluate(int n, const double *x, levin_complex *f, double *g, void *data) {
    const struct spiral *it = data;
    for (int i = 0; i < n; i++) {
        f[i] = pow(x[i], it->power) * cexp((2 * I - 1) * x[i]);
        g[i] = it->rate * pow(x[i], it->degree);
    }
}

int main(void) {
    struct spiral it;
    levin_result found;
    double order, a, b;
    int weight;
    while (scanf("%d %lf %lf %lf %lf %lf %lf", &weight, &order, &a, &b, &it.power, &it.rate, &it.degree) == 7) {
        if (weight >= LEVIN_BESSEL_J) {
            levin_bessel(evaluate, &it, a, b, weight, order, 0, 0, &found);
        } else {
            levin_quad(evaluate, &it, a, b, weight, 0, 0, &found);
        }
        printf("%d %.17e %.17e %.17e\n", found.status, creal(found.integral), cimag(found.integral), found.error);
    }
    return 0;
}
