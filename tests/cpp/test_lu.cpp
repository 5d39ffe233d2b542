// The LU factorisation, against known solutions.
#include <doctest/doctest.h>

#include <cmath>
#include <random>
#include <vector>

#include "support/lu.hpp"

using csmarkov::detail::Lu;

TEST_CASE("LU recovers a known solution, whatever the size leaves of a panel") {
  std::mt19937_64 engine(1);
  std::normal_distribution<double> normal;
  for (const std::size_t size : {1, 2, 3, 4, 5, 8, 11, 70}) {
    for (const bool sparse : {false, true}) {
      // The large entries are off the diagonal, so rows must be swapped.
      std::vector<double> a(size * size), x(size), b(size), transposed(size);
      for (double& entry : a) entry = sparse && engine() % 10 ? 0 : normal(engine);
      for (std::size_t i = 0; i < size; ++i) a[i * size + (i + 3) % size] = 3.0 * size;
      for (double& entry : x) entry = normal(engine);
      for (std::size_t entry = 0; entry < a.size(); ++entry) {
        b[entry / size] += a[entry] * x[entry % size];
        transposed[entry % size] += a[entry] * x[entry / size];
      }
      const Lu factors(a.data(), size);
      factors.solve(b.data());
      factors.solve_transposed(transposed.data());
      for (std::size_t i = 0; i < size; ++i) {
        CHECK(std::abs(b[i] - x[i]) < 1e-12);
        CHECK(std::abs(transposed[i] - x[i]) < 1e-12);
      }
    }
  }
}
