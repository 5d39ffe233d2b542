#include <csmarkov/saved_model.hpp>
#include <filesystem>

#include "check.hpp"

using namespace csmarkov;

namespace {

const std::string kText = R"({"format": "csmarkov", "version": 1, "kind": "csm", "memory": 0,
  "state_names": ["gr\u00f6\u00dfer\n", "\ud83d\ude00"], "other": [{"a": null}, true, false, {}],
  "transition": [[0.1, 0.9], [5e-324, 1]], "initial": [0.30000000000000004, 0.7]})";

std::string changed(const std::string& from, const std::string& to) {
  return std::string(kText).replace(kText.find(from), from.size(), to);
}

SavedModel fixture(const std::string& name) {
  const auto tests = std::filesystem::path(CSMARKOV_TESTS_FOLDER);
  return load_model(tests / "saved" / ("version_1_" + name + ".json"));
}

}  // namespace

TEST(numbers_and_names_are_exact) {
  const SavedModel model = parse_model(kText);
  CHECK(model.state_names == std::vector<std::string>{"größer\n", "😀"});
  CHECK(model.processes[0].initial[0] == 0.1 + 0.2);
  CHECK(model.processes[0].transition[2] == 5e-324);
}

TEST(version_1_files_open) {
  CHECK(fixture("plain").state_names[1] == "independent");
  CHECK(fixture("mixture").sampler().histories() == 9);
  CHECK(fixture("joint").ageing_sampler().band(33) == 1);
  CHECK_THROWS(InputError, "ageing_sampler", fixture("chained").sampler());
  CHECK_THROWS(InputError, "no transitions", fixture("mlr"));
  CHECK_THROWS(InputError, "absent.json is empty or cannot be read", fixture("absent"));
}

TEST(damage_is_refused) {
  for (std::size_t length = 0; length < kText.size(); ++length) {
    CHECK_THROWS(InputError, "expected", parse_model(kText.substr(0, length)));
  }
  CHECK_THROWS(InputError, "nesting", parse_model(std::string(100000, '[')));
  CHECK_THROWS(InputError, "newer", parse_model(changed("\"version\": 1", "\"version\": 2")));
  CHECK_THROWS(InputError, "sums to", parse_model(changed("0.9", "0.8")));
  CHECK_THROWS(InputError, "memory", parse_model(changed("\"memory\": 0", "\"memory\": 1e99")));
  CHECK_THROWS(InputError, "shape", parse_model(changed("0.7", "\"x\"")));
  CHECK_THROWS(InputError, "not saved by csmarkov", parse_model("[]"));
}
