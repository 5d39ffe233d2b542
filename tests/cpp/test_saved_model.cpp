#include <doctest/doctest.h>

#include <csmarkov/saved_model.hpp>
#include <filesystem>

using namespace csmarkov;
using doctest::Contains;

namespace {

const std::string kText = R"({"format": "csmarkov", "version": 1, "kind": "csm", "memory": 0,
  "state_names": ["gr\u00f6\u00dfer\n", "\ud83d\ude00"], "other": [{"a": null}, true, false, {}],
  "transition": [[0.1, 0.9], [5e-324, 1]], "initial": [0.30000000000000004, 0.7]})";

std::string changed(const std::string& from, const std::string& to) {
  return std::string(kText).replace(kText.find(from), from.size(), to);
}

SavedModel fixture(const std::string& name, const std::string& version = "1") {
  const auto tests = std::filesystem::path(CSMARKOV_TESTS_FOLDER);
  return load_model(tests / "saved" / ("version_" + version + "_" + name + ".json"));
}

}  // namespace

TEST_CASE("numbers and names are exact") {
  const SavedModel model = parse_model(kText);
  CHECK(model.state_names == std::vector<std::string>{"größer\n", "😀"});
  CHECK(model.processes[0].initial[0] == 0.1 + 0.2);
  CHECK(model.processes[0].transition[2] == 5e-324);
}

TEST_CASE("version 1 files open") {
  CHECK(fixture("plain").state_names[1] == "independent");
  CHECK(fixture("mixture").sampler().histories() == 9);
  CHECK(fixture("joint").ageing_sampler().band(33) == 1);
  CHECK_THROWS_WITH_AS(fixture("chained").sampler(), Contains("ageing_sampler"), InputError);
  CHECK_THROWS_WITH_AS(fixture("mlr"), Contains("no transitions"), InputError);
  CHECK_THROWS_WITH_AS(fixture("absent"), Contains("absent.json is empty or cannot be read"),
                       InputError);
}

TEST_CASE("version 2 files give a sampler for each step") {
  const SavedModel model = fixture("shocks", "2");
  REQUIRE(model.steps.size() == 100);
  for (std::size_t step = 0; step < 99; ++step) {
    const Process& now = model.steps[step][0];
    double first = 0;
    for (int from = 0; from < 3; ++from) first += now.initial[from] * now.transition[3 * from];
    CHECK(std::abs(first - model.steps[step + 1][0].initial[0]) < 1e-12);
  }
  CHECK(model.at(99).sampler().states() == 3);
  CHECK_THROWS_WITH_AS(model.sampler(), Contains("at(step)"), InputError);
  CHECK_THROWS_WITH_AS(model.at(100), Contains("100 steps"), InputError);
  // Those aged 29 are about to enter the next band, so they have a matrix of their own.
  CHECK(fixture("aged", "2").at(7).ageing_sampler().band(29) == 1);
  CHECK_THROWS_WITH_AS(fixture("aged", "2").ageing_sampler(), Contains("at(step)"), InputError);
  CHECK(fixture("plain").at(7).processes[0].transition == fixture("plain").processes[0].transition);
}

TEST_CASE("damage is refused") {
  for (std::size_t length = 0; length < kText.size(); ++length) {
    CHECK_THROWS_WITH_AS(parse_model(kText.substr(0, length)), Contains("expected"), InputError);
  }
  CHECK_THROWS_WITH_AS(parse_model(std::string(100000, '[')), Contains("nesting"), InputError);
  CHECK_THROWS_WITH_AS(parse_model(changed("\"version\": 1", "\"version\": 3")), Contains("newer"),
                       InputError);
  CHECK_THROWS_WITH_AS(parse_model(changed("0.9", "0.8")), Contains("sums to"), InputError);
  CHECK_THROWS_WITH_AS(parse_model(changed("\"memory\": 0", "\"memory\": 1e99")),
                       Contains("memory"), InputError);
  CHECK_THROWS_WITH_AS(parse_model(changed("0.7", "\"x\"")), Contains("shape"), InputError);
  CHECK_THROWS_WITH_AS(parse_model("[]"), Contains("not saved by csmarkov"), InputError);
}
