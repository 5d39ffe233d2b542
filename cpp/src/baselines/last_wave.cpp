// The last wave carried forward. Waves of one time are pooled.
#include <algorithm>
#include <map>
#include <numeric>

#include "baselines/baseline.hpp"

namespace csmarkov::detail {
namespace {

class LastWave : public Baseline {
 public:
  explicit LastWave(const Study& study) : study_(study) {
    parameters_.resize(study.waves.size() * study.states);
    for (std::size_t wave = 0; wave < study.waves.size(); ++wave) {
      wave_at_[study.waves[wave].time] = wave;
    }
  }

  bool fit(const Weights& weights, Monitor&) override {
    const int states = study_.states;
    std::map<int, std::vector<double>> pooled;
    for (std::size_t wave = 0; wave < study_.waves.size(); ++wave) {
      const double* counts = &weights.counts[wave * states];
      const int time = study_.waves[wave].time;
      if (time > weights.last_time || *std::max_element(counts, counts + states) == 0) continue;
      std::vector<double>& sums = pooled.try_emplace(time, states).first->second;
      for (int k = 0; k < states; ++k) sums[k] += counts[k];
    }
    for (std::size_t wave = 0; wave < study_.waves.size(); ++wave) {
      const auto after = pooled.upper_bound(study_.waves[wave].time);
      if (after == pooled.begin()) throw InputError("the first wave has no data to carry forward");
      const std::vector<double>& sums = std::prev(after)->second;
      const double size = std::accumulate(sums.begin(), sums.end(), 0.0);
      for (int k = 0; k < states; ++k) parameters_[wave * states + k] = sums[k] / size;
    }
    return true;
  }

  void shares_at(const double* parameters, int time, double* shares) const override {
    const auto after = wave_at_.upper_bound(time);
    if (after == wave_at_.begin()) throw InputError("there is no earlier wave to carry forward");
    std::copy_n(parameters + std::prev(after)->second * study_.states, study_.states, shares);
  }

  bool has_likelihood() const override { return false; }
  int dof() const override { return static_cast<int>(wave_at_.size()) * (study_.states - 1); }

 private:
  const Study& study_;
  std::map<int, std::size_t> wave_at_;
};

}  // namespace

std::unique_ptr<Baseline> make_last_wave(const Study& study) {
  return std::make_unique<LastWave>(study);
}

}  // namespace csmarkov::detail
