// Just enough JSON to read a saved model. Private to csmarkov: it may change in any release.
//
// It accepts exactly the texts that Python's reader does; docs/saved-models.md has the rules.
#pragma once

#include <cmath>
#include <cstdio>
#include <locale>
#include <optional>
#include <set>
#include <sstream>
#include <string>
#include <string_view>
#include <vector>

#include "csmarkov/error.hpp"

namespace csmarkov::detail {

/// A number or a text, or nested arrays of them, flattened.
struct JsonTable {
  /// Whether it was read, is rectangular, and holds only numbers and texts.
  bool regular = false;
  /// Whether no number has a point or an exponent.
  bool integers = true;
  std::vector<std::size_t> shape;
  std::vector<double> numbers;
  std::vector<std::string> texts;
  /// Set if the whole value is true or false.
  std::optional<bool> truth;
  /// Whether the document has the entry at all.
  bool found = false;
};

/// Checks a whole document in one pass, and keeps only what is asked for. Throws InputError.
class JsonReader {
 public:
  explicit JsonReader(std::streambuf& source) : source_(source) {
    numbers_.imbue(std::locale::classic());
  }

  /// `table_for(key)` gives the table to fill from an entry of the top object, or null to skip it.
  /// `inner_table_for` does so for the entries of the object whose key is `inner`.
  template <class TableFor>
  void read_document(TableFor table_for, std::string_view inner, TableFor inner_table_for) {
    if (peek() == 0xef) word("\xef\xbb\xbf");
    if (next_token() == '{') {
      object(0, [&](const std::string& key) {
        if (key != inner || next_token() != '{') return entry(1, table_for(key));
        object(1, [&](const std::string& name) { entry(2, inner_table_for(name)); });
      });
    } else {
      value(0, nullptr);
    }
    if (next_token() != EOF) fail("the end");
  }

 private:
  static constexpr std::size_t kMaxDepth = 200;
  /// Python's limit on an integer.
  static constexpr std::size_t kMaxDigits = 4300;
  static constexpr std::size_t kUnknownLength = static_cast<std::size_t>(-1);

  [[noreturn]] void fail(const std::string& wanted) const {
    throw InputError("expected " + wanted + " at byte " + std::to_string(at_));
  }

  int peek() { return source_.sgetc(); }

  char take() {
    ++at_;
    return static_cast<char>(source_.sbumpc());
  }

  bool accept(char letter) {
    const bool found = peek() == static_cast<unsigned char>(letter);
    if (found) take();
    return found;
  }

  int next_token() {
    int letter = peek();
    for (; letter == ' ' || letter == '\n' || letter == '\r' || letter == '\t'; letter = peek()) {
      take();
    }
    return letter;
  }

  bool accept_token(char token) {
    next_token();
    return accept(token);
  }

  void expect(char token) {
    if (!accept_token(token)) fail(std::string("'") + token + "'");
  }

  void word(std::string_view letters) {
    for (const char letter : letters) {
      if (!accept(letter)) fail("a value");
    }
  }

  void entry(std::size_t depth, JsonTable* table) {
    if (table) table->regular = table->found = true;
    table_depth_ = depth;
    value(depth, table);
  }

  // `depth` counts the enclosing arrays and objects. A table's first axis is at `table_depth_`.
  void value(std::size_t depth, JsonTable* table) {
    const int first = next_token();
    if (first == '[') return array(depth, table);
    if (table && table->shape.size() != depth - table_depth_) table->regular = false;
    if (first == '"') {
      const std::string& read = text();
      if (table) table->texts.push_back(read);
    } else if (first == '{' || first == 't' || first == 'f' || first == 'n') {
      if (table) table->regular = false;
      if (first == '{')
        return object(depth, [&](const std::string&) { value(depth + 1, nullptr); });
      if (table && depth == table_depth_ && first != 'n') table->truth = first == 't';
      word(first == 't' ? "true" : first == 'f' ? "false" : "null");
    } else {
      number(table);
    }
  }

  template <class ReadItem>
  std::size_t items(std::size_t depth, char close, ReadItem read_item) {
    if (depth >= kMaxDepth) fail("less nesting");
    take();
    std::size_t count = 0;
    if (accept_token(close)) return count;
    do {
      read_item();
      ++count;
    } while (accept_token(','));
    expect(close);
    return count;
  }

  template <class ReadEntry>
  void object(std::size_t depth, ReadEntry read_entry) {
    std::set<std::string> keys;
    items(depth, '}', [&] {
      const auto [key, is_new] = keys.insert(text());
      if (!is_new) {
        throw InputError("the key \"" + *key + "\" is repeated at byte " + std::to_string(at_));
      }
      expect(':');
      read_entry(*key);
    });
  }

  void array(std::size_t depth, JsonTable* table) {
    if (table && table->shape.size() <= depth - table_depth_) {
      if (!table->numbers.empty() || !table->texts.empty()) table->regular = false;
      table->shape.push_back(kUnknownLength);
    }
    const std::size_t count = items(depth, ']', [&] { value(depth + 1, table); });
    if (!table) return;
    std::size_t& length = table->shape[depth - table_depth_];
    if (length == kUnknownLength) length = count;
    if (length != count) table->regular = false;
  }

  bool keep(char letter) {
    const bool found = accept(letter);
    if (found) token_ += letter;
    return found;
  }

  std::size_t digits(const char* wanted) {
    const std::size_t before = token_.size();
    for (int letter = peek(); letter >= '0' && letter <= '9'; letter = peek()) token_ += take();
    if (token_.size() == before) fail(wanted);
    return token_.size() - before;
  }

  void number(JsonTable* table) {
    token_.clear();
    keep('-');
    const std::size_t whole_digits = keep('0') ? 1 : digits("a value");
    const bool point = keep('.') && digits("a digit");
    const bool exponent = keep('e') || keep('E');
    if (exponent) {
      if (!keep('-')) keep('+');
      digits("a digit");
    }
    const bool integer = !point && !exponent;
    if (integer && whole_digits > kMaxDigits) fail("a shorter integer");
    // Converting is slow, so a skipped number is converted only if it might overflow.
    if (table) {
      table->numbers.push_back(convert());
      table->integers = table->integers && integer;
    } else if (exponent || (point && whole_digits > 300)) {
      convert();
    }
  }

  // A stream in the classic locale rounds correctly, whatever locale the host has set.
  double convert() {
    numbers_.clear();
    numbers_.str(token_);
    double result = 0;
    if (!(numbers_ >> result) && std::abs(result) > 1) fail("a finite number");
    return result;
  }

  const std::string& text() {
    expect('"');
    token_.clear();
    unsigned last_unit = 0;
    while (!accept('"')) {
      if (peek() < ' ') fail("the end of a string");
      if (accept('\\')) {
        last_unit = escape(last_unit);
      } else {
        character();
        last_unit = 0;
      }
    }
    return token_;
  }

  // The ranges exclude overlong forms, surrogates, and points past U+10FFFF.
  void character() {
    const int lead = peek();
    if (lead >= 0x80 && (lead < 0xc2 || lead > 0xf4)) fail("UTF-8");
    token_ += take();
    int least = lead == 0xe0 ? 0xa0 : lead == 0xf0 ? 0x90 : 0x80;
    int most = lead == 0xed ? 0x9f : lead == 0xf4 ? 0x8f : 0xbf;
    for (int left = (lead >= 0xc0) + (lead >= 0xe0) + (lead >= 0xf0); left > 0; --left) {
      if (peek() < least || peek() > most) fail("UTF-8");
      token_ += take();
      least = 0x80;
      most = 0xbf;
    }
  }

  // Returns the UTF-16 unit, if it was one. A lone surrogate stays, since Python can save one.
  unsigned escape(unsigned last_unit) {
    if (!accept('u')) {
      token_ += "\"\\/\b\f\n\r\t"[one_of("\"\\/bfnrt", "an escape")];
      return 0;
    }
    unsigned unit = 0;
    for (int place = 0; place < 4; ++place) {
      const unsigned digit = one_of("0123456789abcdefABCDEF", "a hexadecimal digit");
      unit = 16 * unit + (digit < 16 ? digit : digit - 6);
    }
    const bool pair = last_unit >> 10 == 0xd800 >> 10 && unit >> 10 == 0xdc00 >> 10;
    if (pair) token_.resize(token_.size() - 3);
    append_utf8(pair ? 0x10000 + ((last_unit & 0x3ff) << 10) + (unit & 0x3ff) : unit);
    return unit;
  }

  unsigned one_of(std::string_view letters, const char* wanted) {
    const std::size_t place = letters.find(static_cast<char>(peek()));
    if (place == letters.npos) fail(wanted);
    take();
    return static_cast<unsigned>(place);
  }

  void append_utf8(unsigned point) {
    constexpr unsigned kLeads[] = {0, 0xc0, 0xe0, 0xf0};
    int following = (point > 0x7f) + (point > 0x7ff) + (point > 0xffff);
    token_ += static_cast<char>(kLeads[following] | point >> 6 * following);
    while (following-- > 0) token_ += static_cast<char>(0x80 | (point >> 6 * following & 0x3f));
  }

  std::streambuf& source_;
  std::size_t at_ = 0, table_depth_ = 0;
  std::string token_;
  std::istringstream numbers_;
};

}  // namespace csmarkov::detail
