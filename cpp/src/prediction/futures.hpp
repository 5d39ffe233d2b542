// Whole futures, drawn from an outlook.
#pragma once

#include <cstdint>
#include <vector>

#include "prediction/outlook.hpp"

namespace csmarkov::detail {

/// Futures x times x states. The times must rise from after the last wave. A future depends on the
/// seed, the stream and its own number, so asking for more futures or times changes none.
std::vector<double> draw_futures(const Outlook& outlook, const Horizon& horizon, int count,
                                 std::uint64_t seed, std::uint64_t stream, Monitor& monitor);

}  // namespace csmarkov::detail
