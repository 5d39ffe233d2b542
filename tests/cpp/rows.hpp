// Reading the table that a sweep returns.
#pragma once

#include <vector>

#include "resample/sweep.hpp"

/// `count` numbers of one row, from the column `first`.
inline std::vector<double> cells(const csmarkov::detail::Rows& rows, int row, int first,
                                 int count) {
  const auto begin = rows.values.begin() + row * rows.width + first;
  return {begin, begin + count};
}

inline double cell(const csmarkov::detail::Rows& rows, int row, int column) {
  return rows.values.at(row * rows.width + column);
}
