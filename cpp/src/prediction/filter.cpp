#include "prediction/filter.hpp"

#include "support/parallel.hpp"

namespace csmarkov::detail {

Belief Series::first_belief(const Setting& setting) const {
  const double momentum = setting.momentum.variance / (2 * setting.momentum.decay);
  Belief belief{values[0], 0, 0, 0, 0, 0, first_trend, 0, momentum, 1};
  belief.ll = belief.noise(setting, sampling[0]);
  return belief;
}

std::vector<std::vector<Filtered>> filter(const std::vector<Series>& all,
                                          const std::vector<Setting>& settings, Monitor& monitor) {
  // Logarithms would be most of the work, so they are taken of products over so many waves.
  constexpr std::size_t kBatch = 8;
  struct Product {
    double variances = 1, tails = 1;
  };
  const std::vector<double>& times = all[0].times;
  std::vector<std::vector<Filtered>> found(all.size());
  std::vector<std::vector<Product>> products(all.size(), std::vector<Product>(settings.size()));
  for (std::size_t k = 0; k < all.size(); ++k) {
    for (const Setting& setting : settings) found[k].push_back({all[k].first_belief(setting)});
  }
  std::vector<Move> moves;
  double span = 0;
  for (std::size_t wave = 1; wave < times.size(); ++wave) {
    monitor.check();
    if (std::abs(times[wave] - times[wave - 1] - span) > 1e-9 * span) {
      span = times[wave] - times[wave - 1];
      moves.clear();
      for (const Setting& setting : settings) moves.emplace_back(setting, span);
    }
    const bool ends_batch = wave % kBatch == 0 || wave + 1 == times.size();
    for (std::size_t k = 0; k < all.size(); ++k) {
      const double value = all[k].values[wave], sampling = all[k].sampling[wave];
      for (std::size_t g = 0; g < settings.size(); ++g) {
        Belief belief = found[k][g].last.after(moves[g]);
        const Surprise surprise = belief.see(settings[g], moves[g], value, sampling);
        found[k][g].last = belief;
        const double dof = settings[g].tolerance.dof;
        Product& product = products[k][g];
        product.variances *= surprise.variance;
        product.tails *= 1 + surprise.score / dof;
        if (!ends_batch) continue;
        found[k][g].log_likelihood -=
            (std::log(product.variances) + (dof + 1) * std::log(product.tails)) / 2;
        product = {};
      }
    }
  }
  return found;
}

// De Jong's recursion: a belief is corrected by its covariance with the later waves' pulls.
std::vector<double> smooth(const Series& series, const Setting& setting,
                           const std::vector<double>& times) {
  using Pull = std::array<double, 3>;
  const auto carry_back = [](const Pull& pull, const Move& move) {
    return Pull{pull[0], move.trend.carried * pull[0] + move.trend.kept * pull[1],
                move.momentum.carried * pull[0] + move.momentum.kept * pull[2]};
  };
  const std::size_t waves = series.times.size();
  std::vector<Belief> beliefs{series.first_belief(setting)};
  std::vector<Move> moves;
  std::vector<Surprise> surprises;
  for (std::size_t wave = 1; wave < waves; ++wave) {
    const Move& move = moves.emplace_back(setting, series.times[wave] - series.times[wave - 1]);
    beliefs.push_back(beliefs.back().after(move));
    surprises.push_back(
        beliefs.back().see(setting, move, series.values[wave], series.sampling[wave]));
  }
  std::vector<Pull> pulls(waves, Pull{});
  for (std::size_t wave = waves - 1; wave > 0; --wave) {
    Pull& pull = pulls[wave];
    if (wave + 1 < waves) pull = carry_back(pulls[wave + 1], moves[wave]);
    const Surprise& seen = surprises[wave - 1];
    pull[0] += seen.pull - seen.gain[0] * pull[0] - seen.gain[1] * pull[1] - seen.gain[2] * pull[2];
  }
  std::vector<double> levels;
  for (double time : times) {
    time = std::max(time, series.times[0]);
    const std::size_t next =
        std::upper_bound(series.times.begin(), series.times.end(), time) - series.times.begin();
    const Belief now = beliefs[next - 1].after({setting, time - series.times[next - 1]});
    const Pull pull =
        next < waves ? carry_back(pulls[next], {setting, series.times[next] - time}) : Pull{};
    levels.push_back(now.l + now.ll * pull[0] + now.lt * pull[1] + now.lm * pull[2]);
  }
  return levels;
}

}  // namespace csmarkov::detail
