// The sets of histories that observations leave possible, as the circuit's compiler numbers them.
#pragma once

#include <map>
#include <utility>
#include <vector>

namespace csmarkov::detail {

inline constexpr int kUnknown = -1;

/// What is known of a history: each position, oldest first, holds a state or kUnknown.
class Patterns {
 public:
  struct Pattern {
    std::vector<int> positions;
    int codes, size;
    std::vector<int> successors;
  };

  Patterns(int states, std::vector<int>& codes) : states_(states), codes_(codes) {}

  const Pattern& operator[](int pattern) const { return patterns_[pattern]; }

  int find(const std::vector<int>& positions) {
    const auto [entry, added] = index_.emplace(positions, static_cast<int>(patterns_.size()));
    if (!added) return entry->second;
    std::vector<int> codes = {0};
    for (const int known : positions) {
      std::vector<int> longer;
      for (const int code : codes) {
        for (int state = 0; state < states_; ++state) {
          if (known == kUnknown || known == state) longer.push_back(code * states_ + state);
        }
      }
      codes = std::move(longer);
    }
    patterns_.push_back({positions, static_cast<int>(codes_.size()), static_cast<int>(codes.size()),
                         std::vector<int>(states_ + 1, -1)});
    codes_.insert(codes_.end(), codes.begin(), codes.end());
    return entry->second;
  }

  int after(int pattern, int observed) {
    if (patterns_[pattern].successors[observed + 1] < 0) {
      const std::vector<int>& before = patterns_[pattern].positions;
      std::vector<int> positions(before.begin() + 1, before.end());
      positions.push_back(observed);
      const int successor = find(positions);
      patterns_[pattern].successors[observed + 1] = successor;
    }
    return patterns_[pattern].successors[observed + 1];
  }

 private:
  int states_;
  std::vector<int>& codes_;
  std::vector<Pattern> patterns_;
  std::map<std::vector<int>, int> index_;
};

}  // namespace csmarkov::detail
