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

  void predict(int wave, double* shares) const override {
    std::copy_n(&parameters_[wave * study_.states], study_.states, shares);
  }

 private:
  const Study& study_;
};

}  // namespace

std::unique_ptr<Baseline> make_last_wave(const Study& study) {
  return std::make_unique<LastWave>(study);
}

}  // namespace csmarkov::detail
