// Delimited text as columns of codes. No cell is interpreted, so "007" and "1.10" stay as written.
//
// pandas keeps text at a third of the speed at which it reads numbers, or as categories at a
// thirtieth if a column has ids. This takes about as long as its numbers do.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace csmarkov::detail {

/// Row i has label(codes[i]), and label 0 is empty. Labels are distinct, unless nearly every cell
/// is new, as with ids: then they may repeat.
struct TextColumn {
  std::vector<std::int32_t> codes;
  std::string characters;
  std::vector<std::uint32_t> ends{0};
  std::size_t longest = 0;

  std::string_view label(std::size_t code) const {
    const std::size_t start = code ? ends[code - 1] : 0;
    return std::string_view(characters).substr(start, ends[code] - start);
  }
};

/// Successive rows, with labels of their own. There are fewer rows than lines if a quoted cell has
/// line breaks.
struct TextPart {
  std::vector<TextColumn> columns;
  std::size_t rows = 0;
  /// Its last row ends within a quotation; or it has a column past a limit, and stopped there.
  bool is_unclosed = false, is_too_wide = false;
};

struct SplitText {
  std::vector<TextPart> parts;
  std::size_t lines = 0;
};

/// Lines end in "\n". Spaces around a cell are dropped, and a separator " " is any run of spaces or
/// tabs. A cell that opens with a quotation mark runs to the next one that is not doubled. Parts
/// are split side by side, and do not depend on the number of threads.
SplitText split_text(std::string_view text, char separator, std::size_t most_columns,
                     std::size_t most_cells, std::size_t part_bytes = 1 << 22);

/// A column's labels, of which the first is empty. If there are many, some may repeat.
struct Labels {
  /// If all are short: a multiple of eight, and each label padded to it with zeros.
  std::size_t width = 0;
  std::string padded;
  /// Otherwise.
  std::vector<std::string_view> views;
};

/// Writes each column's codes for the rows of all the parts.
std::vector<Labels> join_parts(const SplitText& split, const std::vector<std::int32_t*>& codes);

}  // namespace csmarkov::detail
