// An evaluation allocates nothing.
#include <doctest/doctest.h>

#include <cstdlib>
#include <new>

#include "likelihood/objective.hpp"
#include "studies.hpp"

using namespace csmarkov::detail;

static long allocations = 0;

[[gnu::noinline]] void* operator new(std::size_t size) {
  ++allocations;
  if (void* memory = std::malloc(size)) return memory;
  throw std::bad_alloc();
}
[[gnu::noinline]] void* operator new(std::size_t size, const std::nothrow_t&) noexcept {
  return std::malloc(size);
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t) noexcept { std::free(memory); }

TEST_CASE("value and gradient use their workspace") {
  const Problem problem(mixture(3), {2});
  Objective objective(problem, 2);
  Parameters point(problem.layout().size, 1), gradient = point;
  problem.layout().normalise(point);
  const long before = allocations;
  objective.value(point);
  objective.gradient(point, gradient);
  CHECK(before > 0);
  CHECK(allocations == before);
}
