#include <doctest/doctest.h>

#include "chain/steer.hpp"
#include "near.hpp"
#include "support/parallel.hpp"

using namespace csmarkov;
using namespace csmarkov::detail;

namespace {

Steering steered(const std::vector<double>& matrix, std::vector<bool> open,
                 std::vector<double> shares) {
  Route route;
  route.open = std::move(open);
  route.starts = {0.5, 0.5};
  route.shares = std::move(shares);
  Monitor monitor;
  return steer({2}, matrix.data(), route, monitor);
}

}  // namespace

TEST_CASE("steering keeps the odds ratio, and meets both margins") {
  const Steering found = steered({0.9, 0.1, 0.3, 0.7}, {1, 1, 1, 1}, {0.6, 0.4, 0.2, 0.8});
  const std::vector<double>& p = found.matrices;
  CHECK(near(p[0] * p[3] / (p[1] * p[2]), 21, 1e-9));
  CHECK(near(0.6 * p[0] + 0.4 * p[2], 0.2, 1e-7));
  CHECK(near(found.histories, {0.6, 0.4, 0.2, 0.8}, 1e-7));
}

TEST_CASE("an estimated zero opens, and a forbidden move does not") {
  const std::vector<double> matrix{0.9, 0.1, 0, 1}, shares{0.5, 0.5, 0.7, 0.3, 0.35, 0.65};
  CHECK(near(steered(matrix, {1, 1, 1, 1}, shares).histories, shares, 1e-6));
  const Steering held = steered(matrix, {1, 1, 0, 1}, shares);
  CHECK(near(held.matrices, {1, 0, 0, 1, 0.7, 0.3, 0, 1}, 1e-6));
  CHECK(held.matrices[2] == 0);
}

TEST_CASE("a route that does not suit the model is refused") {
  CHECK_THROWS_AS(steered({1, 0, 0, 1}, {1, 1, 1}, {0.5, 0.5}), InputError);
  CHECK_THROWS_AS(steered({1, 0, 0, 1}, {1, 1, 1, 1}, {}), InputError);
}
