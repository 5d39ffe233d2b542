// The dense kernels, against plain loops. CTest runs every test once with each set of kernels.
#include <doctest/doctest.h>

#include <cmath>
#include <cstdlib>
#include <string>

#include "kernels/kernels.hpp"
#include "near.hpp"
#include "support/random.hpp"

using namespace csmarkov::detail;

TEST_CASE("the environment can choose the baseline kernels") {
  const char* choice = std::getenv("CSMARKOV_KERNELS");
  if (choice && std::string(choice) == "baseline") CHECK(&kernels() == &baseline_kernels());
}

TEST_CASE("weighted logarithms are accurate over the range of a double") {
  Random random({1});
  std::vector<double> values, expected;
  const double weight[kLanes] = {0, 2}, scale[kLanes] = {1, 3, 1, 1};
  for (int i = 0; i < 2000; ++i) {
    // Zeros without weight are ignored.
    const double value[kLanes] = {0, std::exp((i % 2 ? -690 : -3) * random.uniform())};
    values.push_back(kernels().weighted_logs(kLanes, weight, value, scale));
    expected.push_back(2 * std::log(3 * value[1]));
  }
  CHECK(near(values, expected, 1e-15, 1e-15));
  const double zeros[kLanes] = {};
  CHECK(kernels().weighted_logs(kLanes, weight, zeros, scale) == -HUGE_VAL);
}

TEST_CASE("products and Cholesky solutions match plain loops") {
  Random random({2});
  for (const int width : {4, 8, 12, 20, 48, 68, 148}) {
    CAPTURE(width);
    const int rows = 2 * width + 3;
    std::vector<double> a(rows * width), v(width);
    for (double& entry : a) entry = random.normal();
    for (double& entry : v) entry = random.normal();
    std::vector<double> av(padded(rows)), gram(width * width), gram_v(width);
    for (int r = 0; r < rows; ++r) {
      for (int i = 0; i < width; ++i) av[r] += a[r * width + i] * v[i];
      for (int i = 0; i < width; ++i) {
        gram_v[i] += a[r * width + i] * av[r];
        for (int j = 0; j < width; ++j) gram[i * width + j] += a[r * width + i] * a[r * width + j];
      }
    }
    std::vector<double> column(av.size()), row(width), matrix(gram.size()), diagonal(width);
    kernels().multiply(rows, width, a.data(), v.data(), column.data());
    CHECK(near(column, av, 1e-11));
    kernels().multiply_transposed(rows, width, a.data(), av.data(), row.data());
    CHECK(near(row, gram_v, 1e-11));
    kernels().gram(rows, width, a.data(), matrix.data());
    CHECK(near(matrix, gram, 1e-11));
    REQUIRE(kernels().cholesky(width, matrix.data(), diagonal.data()));
    kernels().solve(width, matrix.data(), diagonal.data(), row.data());
    CHECK(near(row, v, 1e-11));
    gram.back() = 0;
    CHECK_FALSE(kernels().cholesky(width, gram.data(), diagonal.data()));
  }
}

TEST_CASE("a part of a matrix, of any size, is solved whatever its workspace held") {
  Random random({3});
  constexpr int kWidth = 24, kRows = 40;
  std::vector<double> a(kRows * kWidth), matrix(kWidth * kWidth);
  for (double& entry : a) entry = random.normal();
  kernels().gram(kRows, kWidth, a.data(), matrix.data());
  std::vector<int> chosen;
  for (int added = 1; added < kWidth; added += 1 + random.below(2)) {
    chosen.push_back(added);
    const int size = static_cast<int>(chosen.size()), stride = padded(size);
    CAPTURE(size);
    std::vector<double> part(stride * stride, NAN), diagonal(stride, NAN), x(stride), b(stride);
    for (int j = 0; j < size; ++j) {
      x[j] = random.normal();
      for (int i = 0; i < size; ++i) b[i] += matrix[chosen[i] * kWidth + chosen[j]] * x[j];
    }
    kernels().gather(size, chosen.data(), kWidth, matrix.data(), part.data());
    REQUIRE(kernels().cholesky(size, part.data(), diagonal.data()));
    kernels().solve(size, part.data(), diagonal.data(), b.data());
    CHECK(near(b, x, 1e-11, 1e-11));
  }
}
