#include <doctest/doctest.h>

#include <random>

#include "text/split.hpp"

namespace {

using csmarkov::detail::split_text;
using Rows = std::vector<std::vector<std::string>>;

/// From an exact copy on the heap, so that a sanitizer sees any read past its end.
Rows rows_of(const std::string& text, char separator = ',', std::size_t part_bytes = 1 << 22) {
  const std::vector<char> copy(text.begin(), text.end());
  const auto split = split_text({copy.data(), copy.size()}, separator, 9, 10'000'000, part_bytes);
  std::size_t count = 0, width = 0;
  for (const auto& part : split.parts)
    count += part.rows, width = std::max(width, part.columns.size());
  Rows rows(count);
  std::vector<std::vector<std::int32_t>> codes(width, std::vector<std::int32_t>(count));
  std::vector<std::int32_t*> targets;
  for (auto& column : codes) targets.push_back(column.data());
  const auto labels = join_parts(split, targets);
  for (std::size_t column = 0; column < width; ++column) {
    const auto& [size, padded, views] = labels[column];
    for (std::size_t row = 0; row < count; ++row) {
      const std::size_t code = codes[column][row];
      rows[row].push_back(size ? padded.substr(code * size, size).c_str()
                               : std::string(views[code]));
    }
  }
  return rows;
}

}  // namespace

TEST_CASE("text is split at separators outside quotations") {
  CHECK(rows_of("a, b ,c\n\n007,1.10") == Rows{{"a", "b", "c"}, {"", "", ""}, {"007", "1.10", ""}});
  CHECK(rows_of("\"a,\"\"b\"\"\nc\"d,5\" tall,\n") == Rows{{"a,\"b\"\ncd", "5\" tall", ""}});
  CHECK(rows_of("  a \t b \n\"c d\" e", ' ') == Rows{{"a", "b"}, {"c d", "e"}});
  CHECK(rows_of("a\n" + std::string(65, 'b')) == Rows{{"a"}, {std::string(65, 'b')}});
  CHECK(rows_of("").empty());
}

TEST_CASE("an open quotation and a table past a limit are reported") {
  const auto open = split_text("a\n\"b\nc", ',', 9, 99);
  CHECK((open.parts[0].is_unclosed && open.parts[0].rows == 2 && open.lines == 3));
  CHECK(split_text("a,b,c", ',', 2, 99).parts[0].is_too_wide);
  CHECK(split_text("a,b,c\n\n\n", ',', 9, 8).parts[0].is_too_wide);
  CHECK(!split_text("a,b,c\n\n\n", ',', 3, 9).parts[0].is_too_wide);
}

TEST_CASE("parts may be cut anywhere, even within a quotation") {
  for (const std::string text : {"a,b\n1\n\n2,x,y\n", "a,\"b\n\nc\"\n1,2\n\"3\",4"}) {
    for (std::size_t bytes = 0; bytes < 20; ++bytes)
      CHECK(rows_of(text, ',', bytes) == rows_of(text));
  }
}

TEST_CASE("random cells come back, whether a column has few labels or a new one in each row") {
  std::mt19937 random(1);
  const std::string alphabet = "ab,\"\n1";
  Rows rows(15'000);
  std::string text;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    std::string cell(random() % 12, ' '), quoted;
    for (char& letter : cell) {
      letter = alphabet[random() % (row % 2 ? 2 : alphabet.size())];
      quoted.append(letter == '"' ? 2 : 1, letter);
    }
    rows[row] = {std::to_string(row % 10'000), cell, std::to_string(random() % 3)};
    text += rows[row][0] + ",\"" + quoted + "\"," + rows[row][2] + "\n";
  }
  CHECK(rows_of(text) == rows);
  CHECK(split_text(text, ',', 3, 10'000'000).parts[0].columns[2].ends.size() == 4);
}
