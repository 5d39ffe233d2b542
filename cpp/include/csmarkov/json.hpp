// Just enough JSON to read a saved model. Private to csmarkov: it may change in any release.
#pragma once

#include <algorithm>
#include <locale>
#include <sstream>
#include <string>
#include <string_view>
#include <vector>

#include "csmarkov/error.hpp"

namespace csmarkov::detail {

struct Json {
  enum class Kind { kOther, kNumber, kText, kArray, kObject };

  Kind kind = Kind::kOther;
  double number = 0;
  std::string text;
  /// The items of an array, or the values of an object, which has `keys` too.
  std::vector<Json> items;
  std::vector<std::string> keys;

  const Json* find(std::string_view key) const {
    const auto place = std::find(keys.begin(), keys.end(), key);
    return place == keys.end() ? nullptr : &items[place - keys.begin()];
  }
};

class JsonParser {
 public:
  /// Throws InputError.
  static Json parse(std::string_view text) {
    JsonParser parser(text);
    Json document = parser.value(0);
    if (parser.peek() != '\0' || parser.at_ < text.size()) parser.fail("the end");
    return document;
  }

 private:
  static constexpr int kMaxDepth = 64;

  explicit JsonParser(std::string_view text) : text_(text) {
    numbers_.imbue(std::locale::classic());
  }

  [[noreturn]] void fail(const std::string& wanted) const {
    throw InputError("expected " + wanted + " at byte " + std::to_string(at_));
  }

  char peek() {
    at_ = std::min(text_.find_first_not_of(" \t\r\n", at_), text_.size());
    return at_ < text_.size() ? text_[at_] : '\0';
  }

  bool accept(std::string_view word) {
    peek();
    const bool found = text_.substr(at_, word.size()) == word;
    if (found) at_ += word.size();
    return found;
  }

  void expect(const std::string& word) {
    if (!accept(word)) fail("'" + word + "'");
  }

  Json value(int depth) {
    if (depth > kMaxDepth) fail("less nesting");
    Json result;
    if (const bool object = accept("{"); object || accept("[")) {
      result.kind = object ? Json::Kind::kObject : Json::Kind::kArray;
      const std::string close = object ? "}" : "]";
      if (accept(close)) return result;
      do {
        if (object) {
          result.keys.push_back(string());
          expect(":");
        }
        result.items.push_back(value(depth + 1));
      } while (accept(","));
      expect(close);
    } else if (peek() == '"') {
      result.kind = Json::Kind::kText;
      result.text = string();
    } else if (!accept("true") && !accept("false") && !accept("null")) {
      result.kind = Json::Kind::kNumber;
      result.number = number();
    }
    return result;
  }

  // A stream in the classic locale rounds correctly, whatever locale the host has set.
  double number() {
    const std::size_t end = std::min(text_.find_first_not_of("+-.0123456789eE", at_), text_.size());
    numbers_.clear();
    numbers_.str(std::string(text_.substr(at_, end - at_)));
    double result = 0;
    if (!(numbers_ >> result) || !numbers_.eof()) fail("a value");
    at_ = end;
    return result;
  }

  char next() {
    if (at_ >= text_.size()) fail("the end of a string");
    return text_[at_++];
  }

  std::string string() {
    constexpr std::string_view kEscapes = "\"\\/bfnrt", kMeanings = "\"\\/\b\f\n\r\t";
    expect("\"");
    std::string result;
    for (char letter = next(); letter != '"'; letter = next()) {
      if (letter != '\\') {
        result += letter;
      } else if ((letter = next()) == 'u') {
        append_utf8(code_point(), result);
      } else if (kEscapes.find(letter) != kEscapes.npos) {
        result += kMeanings[kEscapes.find(letter)];
      } else {
        fail("an escape");
      }
    }
    return result;
  }

  unsigned code_unit() {
    unsigned unit = 0;
    for (int digit = 0; digit < 4; ++digit) {
      const std::size_t found = std::string_view("0123456789abcdefABCDEF").find(next());
      if (found == std::string_view::npos) fail("a hexadecimal digit");
      unit = 16 * unit + static_cast<unsigned>(found < 16 ? found : found - 6);
    }
    return unit;
  }

  unsigned code_point() {
    const unsigned high = code_unit();
    if (high >> 10 != 0xd800 >> 10 || text_.substr(at_, 2) != "\\u") return high;
    at_ += 2;
    return 0x10000 + ((high & 0x3ff) << 10) + (code_unit() & 0x3ff);
  }

  static void append_utf8(unsigned point, std::string& text) {
    constexpr unsigned kLeads[] = {0, 0xc0, 0xe0, 0xf0};
    int following = (point > 0x7f) + (point > 0x7ff) + (point > 0xffff);
    text += static_cast<char>(kLeads[following] | point >> 6 * following);
    while (following-- > 0) text += static_cast<char>(0x80 | (point >> 6 * following & 0x3f));
  }

  std::string_view text_;
  std::size_t at_ = 0;
  std::istringstream numbers_;
};

}  // namespace csmarkov::detail
