#include <doctest/doctest.h>

#include <csmarkov/rate_sampler.hpp>
#include <csmarkov/saved_model.hpp>
#include <random>

using namespace csmarkov;
using doctest::Contains;

namespace {

/// Three states with memory 1, and a zero in every row.
Rates random_rates(int groups, const std::vector<double>& bounds, int steps) {
  std::mt19937 engine(1);
  const auto rows = [&](std::size_t count, int width) {
    std::vector<double> values(count * width);
    for (std::size_t row = 0; row < count; ++row) {
      const int zero = engine() % width;
      for (int piece = 0; piece < 64; ++piece) {
        values[row * width + (zero + 1 + engine() % (width - 1)) % width] += 1.0 / 64;
      }
    }
    return values;
  };
  const std::size_t cells = groups * std::max<std::size_t>(bounds.size(), 1);
  return {3, 1, groups, bounds, steps, rows(cells * steps * 9, 3), rows(cells, 9)};
}

int inverse_cdf(const double* shares, double uniform) {
  int outcome = 0;
  for (double sum = shares[0]; sum <= uniform;) sum += shares[++outcome];
  return outcome;
}

std::string saved(const std::string& rates) {
  return R"({"format": "csmarkov", "version": 2, "kind": "effects", "state_names": ["a", "b"],
    "rates": {)" +
         rates + R"(}, "memory": 0})";
}

const std::string kOneMatrix = R"("covariates": [], "groups": [[]],
  "transitions": [[[[[0.25, 0.75], [0, 1]]]]], "initials": [[[1, 0]]], )";

}  // namespace

TEST_CASE("a rate sampler draws by the inverse CDF of the group, age and step") {
  for (const int steps : {1, 3, 200}) {  // The last has compact tables.
    const Rates rates = random_rates(2, {16, 30.5, 65}, steps);
    const RateSampler sampler(rates);
    std::mt19937 engine(2);
    for (int draw = 0; draw < 5000; ++draw) {
      const int group = engine() % 2, step = engine() % (steps + 2), history = engine() % 9;
      const double age = 16 + engine() % 120 / 2.0;
      // Many uniforms fall exactly on a threshold.
      const double uniform = draw % 50 ? engine() % 256 / 256.0 : std::nextafter(1.0, 0.0);
      const int cell = group * 3 + (age >= 30.5) + (age >= 65);
      const int row = (cell * steps + std::min(step, steps - 1)) * 9 + history;
      const int start = sampler.start(uniform, group, age);
      REQUIRE(start == inverse_cdf(&rates.initials[cell * 9], uniform));
      REQUIRE(sampler.step(history, uniform, group, age, step) ==
              history * 3 % 9 + inverse_cdf(&rates.transitions[row * 3], uniform));
      const int past = sampler.start_in(sampler.state(start), uniform, group, age);
      REQUIRE((past % 3 == start % 3 && rates.initials[cell * 9 + past] > 0));
    }
  }
}

TEST_CASE("a rate sampler's batches agree with single draws") {
  const double uniforms[] = {0.1, 0.5, 0.9}, ages[] = {20, 70, 40};
  const std::uint8_t groups[] = {1, 0, 1};
  for (const bool aged : {true, false}) {
    const RateSampler sampler(aged ? random_rates(2, {16, 65}, 2) : random_rates(2, {}, 2));
    const double* given = aged ? ages : nullptr;
    short people[3], pasts[] = {2, 0, 1};
    sampler.start(3, uniforms, groups, given, people);
    sampler.step(3, people, uniforms, groups, given, 1, people);
    sampler.start_in(3, pasts, uniforms, groups, given, pasts);
    for (int at = 0; at < 3; ++at) {
      const int start = sampler.start(uniforms[at], groups[at], ages[at]);
      CHECK(people[at] == sampler.step(start, uniforms[at], groups[at], ages[at], INT64_MAX));
      CHECK(pasts[at] == sampler.start_in((at + 2) % 3, uniforms[at], groups[at], ages[at]));
    }
  }
}

TEST_CASE("the lowest uniforms mean death, and the others move as they would without it") {
  Rates rates = random_rates(2, {16, 65}, 2);
  const RateSampler immortal(rates);
  const double chances[] = {0, 0.5, 0.75, 1, 0.875};  // Stretching by these is exact.
  for (int entry = 0; entry < 2 * 2 * 2 * 3; ++entry) rates.deaths.push_back(chances[entry % 5]);
  const RateSampler sampler(rates);
  CHECK((sampler.has_deaths() && !immortal.has_deaths()));
  CHECK((sampler.dead() == 9 && sampler.state(9) == 3 && sampler.state(8) == 2));
  const double top = std::nextafter(1.0, 0.0);
  for (int cell = 0; cell < 8; ++cell) {
    const int group = cell / 4, age = cell / 2 % 2 ? 70 : 20, step = cell % 2 * 5;
    for (int history = 0; history < 9; ++history) {
      const double chance = rates.deaths[cell * 3 + history % 3];
      const auto draw = [&](double uniform) {
        return sampler.step(history, uniform, group, age, step);
      };
      if (chance > 0) REQUIRE((draw(0) == 9 && draw(std::nextafter(chance, 0.0)) == 9));
      REQUIRE(draw(top) == (chance < 1 ? immortal.step(history, top, group, age, step) : 9));
      for (double uniform = 0; uniform < 1 && chance < 1; uniform += 1.0 / 64) {
        REQUIRE(draw(chance + (1 - chance) * uniform) ==
                immortal.step(history, uniform, group, age, step));
      }
    }
    for (const double uniform : {0.0, top}) CHECK(sampler.step(9, uniform, group, age, step) == 9);
  }

  const double uniforms[] = {0.9, 0.1, 0.9}, ages[] = {20, 20, 20};
  short people[] = {9, 1, 1}, groups[] = {0, 0, 0};
  sampler.step(3, people, uniforms, groups, ages, 0, people);
  CHECK((people[0] == 9 && people[1] == 9 && people[2] == sampler.step(1, 0.9, 0, 20, 0)));
  CHECK_THROWS_WITH_AS(sampler.step(10, 0, 0, 20, 0), Contains("history is 10"), InputError);
  CHECK_THROWS_WITH_AS(sampler.step(1, -0.1, 0, 20, 0), Contains("uniform is"), InputError);
  CHECK_THROWS_WITH_AS(sampler.step(9, NAN, 0, 20, 0), Contains("uniform is"), InputError);
  CHECK_THROWS_WITH_AS(immortal.state(9), Contains("history is 9"), InputError);
}

TEST_CASE("a rate sampler refuses bad input") {
  const Rates good = random_rates(2, {16, 65}, 3);
  const RateSampler sampler(good);
  CHECK_THROWS_WITH_AS(sampler.start(0, 2, 20), Contains("group is 2"), InputError);
  CHECK_THROWS_WITH_AS(sampler.start(0, 0, 15.9), Contains("at least 16"), InputError);
  CHECK_THROWS_WITH_AS(sampler.start_in(3, 0, 0, 20), Contains("state is 3"), InputError);
  CHECK_THROWS_WITH_AS(sampler.step(0, 0, -1, 20, 0), Contains("group is -1"), InputError);
  CHECK_THROWS_WITH_AS(sampler.step(0, 0, 0, NAN, 0), Contains("age is"), InputError);
  CHECK_THROWS_WITH_AS(sampler.step(0, 0, 0, 20, -1), Contains("step is -1"), InputError);
  CHECK_THROWS_WITH_AS(sampler.step(9, 0, 0, 20, 0), Contains("history is 9"), InputError);
  CHECK_THROWS_WITH_AS(sampler.step(0, 1, 0, 20, 0), Contains("uniform is 1"), InputError);
  const double uniforms[] = {0, 0}, ages[] = {20, 20};
  int people[] = {-1, -1}, groups[] = {0, 2};
  CHECK_THROWS_WITH_AS(sampler.start(2, uniforms, groups, nullptr, people), Contains("age"),
                       InputError);
  CHECK_THROWS_WITH_AS(sampler.start(2, uniforms, groups, ages, people), Contains("person 1"),
                       InputError);
  CHECK((people[0] >= 0 && people[1] == -1));

  const auto refuses = [&](const char* message, auto change) {
    Rates rates = good;
    change(rates);
    CHECK_THROWS_WITH_AS(RateSampler{rates}, Contains(message), InputError);
  };
  refuses("0 states", [](Rates& rates) { rates = {}; });
  refuses("0 groups", [](Rates& rates) { rates.groups = 0; });
  refuses("-1 steps", [](Rates& rates) { rates.steps = -1; });
  refuses("initials has 36", [](Rates& rates) { rates.groups = INT32_MAX; });
  refuses("transitions has 324", [](Rates& rates) { rates.steps = INT32_MAX; });
  refuses("deaths has 35", [](Rates& rates) { rates.deaths.assign(35, 0); });
  for (const double chance : {-0.1, 1.1, double{NAN}}) {
    refuses("chance of death", [&](Rates& rates) { rates.deaths.assign(36, chance); });
  }
  refuses("increasing", [](Rates& rates) { rates.lower_bounds = {65, 16}; });
  refuses("group 1, band 1, step 2: row 8", [](Rates& rates) { rates.transitions.back() = 2; });
  refuses("group 1, band 0, step 0: initial", [](Rates& rates) { rates.initials[18] = NAN; });
}

TEST_CASE("a saved model with effects gives a rate sampler and its groups") {
  const SavedModel model = parse_model(saved(R"("covariates": ["sex", "region"], "settled": false,
    "groups": [["m", "N"], ["f", "N"]], "lower_bounds": [], "initials": [[[1, 0]], [[0, 1]]],
    "transitions": [[[[[1, 0], [1, 0]], [[0, 1], [0, 1]]]], [[[[0, 1], [0, 1]], [[1, 0], [1, 0]]]]])"));
  CHECK(model.covariates == std::vector<std::string>{"sex", "region"});
  CHECK((!model.settled && model.processes.empty()));
  const RateSampler sampler = model.rate_sampler();
  CHECK((sampler.groups() == 2 && sampler.steps() == 2 && !sampler.has_ages()));
  const int women = model.group({"f", "N"});
  CHECK(sampler.start(0.5, women, 0) == 1);
  CHECK(sampler.step(1, 0.5, women, 0, 1) == 0);
  CHECK_THROWS_WITH_AS(model.group({"N", "f"}), Contains(R"({"sex", "region"})"), InputError);
  CHECK_THROWS_WITH_AS(model.sampler(), Contains("rate_sampler()"), InputError);
  CHECK_THROWS_WITH_AS(model.ageing_sampler(), Contains("rate_sampler()"), InputError);
  CHECK_THROWS_WITH_AS(model.at(0), Contains("rate_sampler()"), InputError);
}

TEST_CASE("a saved model with one settled matrix is also a plain one") {
  const SavedModel model =
      parse_model(saved(kOneMatrix + R"("lower_bounds": [], "settled": true)"));
  CHECK(model.processes.at(0).transition == std::vector<double>{0.25, 0.75, 0, 1});
  CHECK(model.at(5).sampler().step(0, 0.25) == 1);
  CHECK(model.rate_sampler().step(0, 0.25, model.group({}), 0, 5) == 1);
  CHECK_THROWS_WITH_AS(model.ageing_sampler(), Contains("use sampler()"), InputError);
  for (const char* rest :
       {R"("lower_bounds": [], "settled": false)", R"("lower_bounds": [16], "settled": true)"}) {
    CHECK_THROWS_WITH_AS(parse_model(saved(kOneMatrix + rest)).sampler(),
                         Contains("rate_sampler()"), InputError);
  }
  const SavedModel older{{"a", "b"}, model.processes, {16}};
  CHECK_THROWS_WITH_AS(older.rate_sampler(), Contains("use ageing_sampler()"), InputError);
  CHECK_THROWS_WITH_AS(older.group({}), Contains("no groups"), InputError);
}

TEST_CASE("a saved scenario with deaths is never a plain model") {
  std::string text =
      saved(kOneMatrix + R"("lower_bounds": [], "settled": true, "deaths": [[[[0.5, 0]]]])");
  const SavedModel model = parse_model(text.replace(text.find("effects"), 7, "scenario"));
  const RateSampler sampler = model.rate_sampler();
  CHECK(sampler.step(0, 0.49, 0, 0, 0) == sampler.dead());
  CHECK((sampler.step(0, 0.62, 0, 0, 0) == 0 && sampler.step(0, 0.625, 0, 0, 0) == 1));
  CHECK_THROWS_WITH_AS(model.sampler(), Contains("rate_sampler()"), InputError);
}

TEST_CASE("damage inside the saved rates is refused") {
  const std::string rates = kOneMatrix + R"("lower_bounds": [], "settled": true)";
  const std::string text = saved(rates);
  for (std::size_t length = 0; length < text.size(); ++length) {
    CHECK_THROWS_WITH_AS(parse_model(text.substr(0, length)), Contains("expected"), InputError);
  }
  CHECK_THROWS_WITH_AS(parse_model(saved(rates + R"(, "settled": true)")), Contains("repeated"),
                       InputError);
  const auto nested = [&](int depth) {
    return saved(rates + R"(, "other": )" + std::string(depth, '[') + std::string(depth, ']'));
  };
  CHECK_NOTHROW(parse_model(nested(198)));
  CHECK_THROWS_WITH_AS(parse_model(nested(199)), Contains("nesting"), InputError);
}
