#include "text/split.hpp"

#include <algorithm>
#include <cstring>
#include <limits>
#include <numeric>
#include <random>
#include <stdexcept>
#include <unordered_map>

#include "support/parallel.hpp"

namespace csmarkov::detail {
namespace {

/// With this many labels the table is dropped if hardly a cell has repeated.
constexpr std::size_t kManyLabels = 1 << 12;
constexpr std::size_t kLongestPadded = 64;

std::uint64_t word(const void* bytes) {
  std::uint64_t value;
  std::memcpy(&value, bytes, 8);
  return value;
}

/// Finds the code of each cell of a column, by open addressing.
class Coder {
 public:
  explicit Coder(std::uint64_t multiplier) : multiplier_(multiplier) {}

  /// Eight bytes must be readable at `cell`, whatever its length.
  std::int32_t code(std::string_view cell, TextColumn& column) {
    if (cell.empty()) return 0;
    if (slots_.empty()) return add(cell, column);
    const std::uint64_t key = key_of(cell);
    std::size_t place = home(key);
    for (; slots_[place].code; place = (place + 1) & (slots_.size() - 1)) {
      const Slot& slot = slots_[place];
      if (slot.key == key && slot.size == cell.size() &&
          (cell.size() <= 8 || column.label(slot.code) == cell)) {
        ++repeats_;
        return slot.code;
      }
    }
    const std::int32_t code = add(cell, column);
    slots_[place] = {key, code, static_cast<std::uint32_t>(cell.size())};
    if (4 * column.ends.size() > slots_.size()) grow(column.ends.size());
    return code;
  }

 private:
  struct Slot {
    std::uint64_t key = 0;
    std::int32_t code = 0;
    std::uint32_t size = 0;
  };

  /// Up to eight bytes are their own key, and more are hashed.
  std::uint64_t key_of(std::string_view cell) const {
    static const unsigned char kMasks[16] = {255, 255, 255, 255, 255, 255, 255, 255};
    if (cell.size() <= 8) return word(cell.data()) & word(kMasks + 8 - cell.size());
    std::uint64_t key = word(cell.data() + cell.size() - 8);
    for (std::size_t at = 0; at + 8 < cell.size(); at += 8) {
      key = (key ^ key >> 29) * multiplier_ + word(cell.data() + at);
    }
    return key;
  }

  std::size_t home(std::uint64_t key) const { return (key ^ key >> 29) * multiplier_ >> shift_; }

  static std::int32_t add(std::string_view cell, TextColumn& column) {
    column.characters += cell;
    column.longest = std::max(column.longest, cell.size());
    column.ends.push_back(static_cast<std::uint32_t>(column.characters.size()));
    return static_cast<std::int32_t>(column.ends.size() - 1);
  }

  void grow(std::size_t labels) {
    const bool is_futile = labels >= kManyLabels && repeats_ < labels / 32;
    std::vector<Slot> old(is_futile ? 0 : 2 * slots_.size());
    old.swap(slots_);
    --shift_;
    for (const Slot& slot : old) {
      if (is_futile || !slot.code) continue;
      std::size_t place = home(slot.key);
      while (slots_[place].code) place = (place + 1) & (slots_.size() - 1);
      slots_[place] = slot;
    }
  }

  std::uint64_t multiplier_;
  std::vector<Slot> slots_ = std::vector<Slot>(64);
  int shift_ = 58;
  std::size_t repeats_ = 0;
};

/// Walks through the text a cell at a time.
class Scanner {
 public:
  Scanner(std::string_view text, char separator)
      : at_(text.data()), end_(text.data() + text.size()), separator_(separator) {}

  bool is_done() const { return at_ == end_; }
  bool is_unclosed() const { return is_unclosed_; }

  /// The next cell, valid until the next call, with eight readable bytes at its start.
  std::string_view cell() {
    skip_spaces();
    const bool is_quoted = at_ != end_ && *at_ == '"';
    if (is_quoted) unquote();
    const char* start = at_;
    find_end();
    std::string_view found(start, at_ - start);
    if (is_quoted || end_ - start < 8) {
      if (!is_quoted) copy_.clear();
      const std::size_t size = copy_.append(found).size();
      found = std::string_view(copy_.append(8, ' ')).substr(0, size);
      found.remove_prefix(std::min(size, found.find_first_not_of(' ')));
    }
    while (!found.empty() && found.back() == ' ') found.remove_suffix(1);
    return found;
  }

  /// Passes what ended the cell, and tells whether the row goes on.
  bool has_more() {
    if (separator_ == ' ') {
      skip_spaces();
      if (at_ != end_ && *at_ != '\n') return true;
    }
    return at_ != end_ && *at_++ != '\n';
  }

 private:
  bool is_space(char letter) const {
    return letter == ' ' || (letter == '\t' && separator_ == ' ');
  }

  void skip_spaces() {
    while (at_ != end_ && is_space(*at_)) ++at_;
  }

  /// Eight bytes at a time, as a branch for each would be mispredicted once a cell.
  void find_end() {
    constexpr std::uint64_t kOnes = 0x0101010101010101;
    const bool is_little_endian = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__;
    for (; is_little_endian && separator_ != ' ' && end_ - at_ >= 8; at_ += 8) {
      const std::uint64_t a = word(at_) ^ kOnes * '\n';
      const std::uint64_t b = word(at_) ^ kOnes * static_cast<unsigned char>(separator_);
      // The lowest bit set is in the first byte that is zero in either.
      if (const std::uint64_t zeros = (((a - kOnes) & ~a) | ((b - kOnes) & ~b)) & kOnes << 7) {
        at_ += __builtin_ctzll(zeros) / 8;
        return;
      }
    }
    const auto is_gap = [&](char x) { return separator_ == ' ' ? is_space(x) : x == separator_; };
    while (at_ != end_ && *at_ != '\n' && !is_gap(*at_)) ++at_;
  }

  void unquote() {
    copy_.clear();
    for (;;) {
      const char* close = std::find(++at_, end_, '"');
      copy_.append(at_, close);
      is_unclosed_ = close == end_;
      at_ = is_unclosed_ ? end_ : close + 1;
      if (at_ == end_ || *at_ != '"') return;
      copy_ += '"';
    }
  }

  const char *at_, *end_;
  char separator_;
  bool is_unclosed_ = false;
  std::string copy_;
};

std::size_t count_lines(std::string_view text) {
  const std::uint32_t breaks =
      std::accumulate(text.begin(), text.end(), std::uint32_t{0},
                      [](std::uint32_t sum, char letter) { return sum + (letter == '\n'); });
  return breaks + (!text.empty() && text.back() != '\n');
}

TextPart split_part(std::string_view text, char separator, std::size_t lines,
                    std::size_t most_columns) {
  // Codes follow the order of appearance, so this only keeps a file from making keys collide.
  const std::uint64_t multiplier = 0x9e3779b97f4a7c15 ^ std::uint64_t{std::random_device{}()} << 8;
  TextPart part;
  std::vector<Coder> coders;
  Scanner scanner(text, separator);
  for (; !scanner.is_done(); ++part.rows) {
    std::size_t index = 0;
    do {
      if (index == coders.size()) {
        part.is_too_wide = index == most_columns;
        if (part.is_too_wide) return part;
        coders.emplace_back(multiplier);
        part.columns.emplace_back().codes.resize(lines);
      }
      TextColumn& column = part.columns[index];
      column.codes[part.rows] = coders[index++].code(scanner.cell(), column);
    } while (scanner.has_more());
  }
  part.is_unclosed = scanner.is_unclosed();
  return part;
}

Labels join_column(const SplitText& split, std::size_t column, std::int32_t* codes) {
  std::size_t count = 1, longest = 1;
  for (const TextPart& part : split.parts) {
    if (column >= part.columns.size()) continue;
    count += part.columns[column].ends.size() - 1;
    longest = std::max(longest, part.columns[column].longest);
  }
  Labels labels;
  labels.width = longest > kLongestPadded ? 0 : (longest + 7) / 8 * 8;
  labels.padded.resize(count * labels.width);
  labels.views.resize(labels.width ? 0 : 1);
  const bool are_few = count < kManyLabels * split.parts.size();
  std::unordered_map<std::string_view, std::int32_t> known;
  std::int32_t next = 1;
  for (const TextPart& part : split.parts) {
    if (column >= part.columns.size()) {
      codes = std::fill_n(codes, part.rows, 0);
      continue;
    }
    const TextColumn& own = part.columns[column];
    std::vector<std::int32_t> joined(own.ends.size());
    for (std::size_t code = 1; code < own.ends.size(); ++code) {
      const std::string_view label = own.label(code);
      joined[code] = are_few ? known.try_emplace(label, next).first->second : next;
      if (joined[code] != next) continue;
      if (labels.width) {
        label.copy(&labels.padded[next * labels.width], labels.width);
      } else {
        labels.views.push_back(label);
      }
      ++next;
    }
    codes = std::transform(own.codes.begin(), own.codes.begin() + part.rows, codes,
                           [&](std::int32_t code) { return joined[code]; });
  }
  labels.padded.resize(next * labels.width);
  return labels;
}

}  // namespace

SplitText split_text(std::string_view text, char separator, std::size_t most_columns,
                     std::size_t most_cells, std::size_t part_bytes) {
  if (text.size() >= std::numeric_limits<std::uint32_t>::max()) {
    throw std::length_error("the text is too long to split");
  }
  std::vector<std::string_view> texts;
  for (std::size_t at = 0; at < text.size(); at += texts.back().size()) {
    const std::size_t last = std::min(text.find('\n', at + part_bytes), text.size());
    texts.push_back(text.substr(at, last + 1 - at));
  }
  const int count = static_cast<int>(texts.size()), threads = count > 1 ? usable_threads(0) : 1;
  Monitor monitor;
  std::vector<std::size_t> lines(count);
  parallel_for(count, threads, monitor, [&](int at, int) { lines[at] = count_lines(texts[at]); });
  SplitText split{std::vector<TextPart>(count),
                  std::accumulate(lines.begin(), lines.end(), std::size_t{0})};
  most_columns = std::min(most_columns, most_cells / std::max<std::size_t>(split.lines, 1));
  parallel_for(count, threads, monitor, [&](int at, int) {
    split.parts[at] = split_part(texts[at], separator, lines[at], most_columns);
  });
  // A part that ends within a quotation was cut in the wrong place.
  for (int at = 0; at + 1 < count; ++at) {
    if (split.parts[at].is_unclosed) {
      split.parts.clear();
      split.parts.push_back(split_part(text, separator, split.lines, most_columns));
      break;
    }
  }
  return split;
}

std::vector<Labels> join_parts(const SplitText& split, const std::vector<std::int32_t*>& codes) {
  std::vector<Labels> labels(codes.size());
  Monitor monitor;
  parallel_for(
      static_cast<int>(codes.size()), split.parts.size() > 1 ? usable_threads(0) : 1, monitor,
      [&](int column, int) { labels[column] = join_column(split, column, codes[column]); });
  return labels;
}

}  // namespace csmarkov::detail
