// The share of one core's peak arithmetic that the main kernels reach. Only the multiplications
// that the mathematics needs are counted, not those on padding or on known zeros.
// scripts/test-cpp builds it as build/cpp/library/tests/cpp/kernel_speed.
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <functional>
#include <string>

#include "likelihood/curvature.hpp"
#include "optimise/starts.hpp"
#include "optimise/working_set.hpp"

using namespace csmarkov;
using namespace csmarkov::detail;

namespace {

using Numbers = std::vector<double>;

// The least of several spells of 20 ms, since other work can only slow one down.
double seconds_of(const std::function<void()>& work) {
  using Clock = std::chrono::steady_clock;
  double least = 1e9;
  for (int spell = 0; spell < 15; ++spell) {
    const auto began = Clock::now();
    double seconds = 0, calls = 0;
    for (; seconds < 0.02; ++calls) {
      work();
      seconds = std::chrono::duration<double>(Clock::now() - began).count();
    }
    least = std::min(least, seconds / calls);
  }
  return least;
}

constexpr int kChains = 12, kRounds = 100'000;
volatile double sink;

// Enough independent chains of multiplications and additions to fill every pipeline.
#ifdef __x86_64__
[[gnu::target("avx2,fma")]]
#endif
void multiply_in_registers() {
  using Vector = double __attribute__((vector_size(8 * kLanes)));
  Vector chains[kChains];
  for (int i = 0; i < kChains; ++i) chains[i] = Vector{1, 2, 3, 4} * (sink + i);
  for (int round = 0; round < kRounds; ++round) {
#pragma GCC unroll 12
    for (Vector& chain : chains) chain = chain * 0.5 + 0.25;
  }
  for (const Vector& chain : chains) sink = chain[0] + chain[1] + chain[2] + chain[3];
}

void report(const std::string& name, double multiplications, const std::function<void()>& work) {
  static const double peak = 1.0 * kRounds * kChains * kLanes / seconds_of(multiply_in_registers);
  const double rate = multiplications / seconds_of(work);
  std::printf("| %s | %.1f | %.0f%% |\n", name.c_str(), 2e-9 * rate, 100 * rate / peak);
}

void report_algebra(int size) {
  Random random({1});
  const int rows = 2 * size;
  Numbers a(rows * size), product(size * size), factor, diagonal(size);
  for (double& entry : a) entry = random.normal();
  const std::string of_size = ", " + std::to_string(size) + " unknowns";
  report("Gram matrix" + of_size, rows * size * (size + 1.0) / 2,
         [&] { kernels().gram(rows, size, a.data(), product.data()); });
  report("Cholesky" + of_size, (size + 1.0) * (size + 2) * size / 6, [&] {
    factor = product;
    kernels().cholesky(size, factor.data(), diagonal.data());
  });
}

// Of 20 yearly waves.
void report_circuit(int states, int memory) {
  Study study{states};
  for (int time = 0; time < 20; ++time) study.waves.push_back({time, Numbers(states, 100)});
  const Problem problem(study, {memory});
  Objective objective(problem, memory);
  Random random({2});
  Parameters point;
  random_start(problem.layout(), problem.span(), 1, random, point);
  const bool is_sparse = WorkingSet::suits(objective);
  if (is_sparse) point = WorkingSet(objective).thin(point);
  const std::string of_size =
      ", " + std::to_string(states) + " states" + (memory > 0 ? " with memory" : "");
  const double pass = 19.0 * problem.layout().matrix_entries;
  Numbers gradient;
  report("Likelihood and gradient" + of_size, 3 * pass, [&] {
    objective.value(point);
    objective.gradient(point, gradient);
  });
  std::vector<char> positive(point.size());
  for (std::size_t i = 0; i < point.size(); ++i) positive[i] = point[i] > 0;
  Coordinates along;
  along.choose(problem.layout(), point, gradient, false, &positive);
  Curvature curvature(objective);
  const double count = along.count();
  if (!is_sparse) {
    return report("Jacobian" + of_size, pass * count,
                  [&] { curvature.linearise(point, along, CurvatureKind::kExpected); });
  }
  // Two passes through the entries above zero, and three products for half of the matrix.
  report("Hessian by round trips" + of_size, 19 * count * (2 * count + 1.5 * count),
         [&] { curvature.linearise_sparse(point, along, CurvatureKind::kExact); });
}

}  // namespace

int main() {
  std::printf("| Kernel | GFLOP/s | Share of peak |\n|---|---|---|\n");
  report("Peak: multiplications and additions in registers", 1.0 * kRounds * kChains * kLanes,
         multiply_in_registers);
  for (const int size : {24, 112, 800}) report_algebra(size);
  report_circuit(3, 1);
  report_circuit(20, 0);
  report_circuit(200, 0);
}
