// The kernels as compiled in the including translation unit.
#pragma once

#include "kernels/cholesky.hpp"
#include "kernels/dense.hpp"
#include "kernels/recursions.hpp"
#include "kernels/round_trip.hpp"
#include "kernels/tangents.hpp"

namespace csmarkov::detail {
namespace {

template <int States>
constexpr CircuitKernels kRecursions = {Recursions<States>::forward, Recursions<States>::backward,
                                        TangentPass<States>::run};

constexpr Kernels kTable = {
    {kRecursions<0>, {}, kRecursions<2>, kRecursions<3>, kRecursions<4>, kRecursions<5>},
    round_trip,
    weighted_logs,
    exponentials,
    gram,
    gather,
    cholesky,
    solve,
    multiply,
    multiply_transposed,
    contrast,
    combine,
    add_outer,
};

}  // namespace
}  // namespace csmarkov::detail
