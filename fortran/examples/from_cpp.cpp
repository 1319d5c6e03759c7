//     c++ from_cpp.cpp $(pkg-config --cflags --libs levin)
#include <levin.h>

#include <cmath>
#include <cstdlib>
#include <iostream>

int main() {
    double rate = 1e6;
    // A lambda without captures converts to a levin_fg. Data comes through the last argument.
    auto chirp = [](int n, const double *x, levin_complex *f, double *g, void *data) noexcept {
        for (int i = 0; i < n; i++) {
            f[i] = std::exp(-x[i] * x[i]);
            g[i] = *static_cast<double *>(data) * x[i] * x[i];
        }
    };
    levin_result result;
    const int status = levin_quad(chirp, &rate, -INFINITY, INFINITY, LEVIN_EXPI, 0, 1e-10, &result);
    std::cout << result.integral << "  error " << result.error << '\n';

    const levin_complex exact = std::sqrt(std::acos(-1.0) / levin_complex(1, -rate));
    return status == LEVIN_SUCCESS && std::abs(result.integral - exact) <= result.error ? EXIT_SUCCESS : EXIT_FAILURE;
}
