#include "optimise/nlopt_api.hpp"

#include <cmath>
#include <new>
#include <stdexcept>
#include <utility>

#ifdef CSMARKOV_LOAD_NLOPT
#include <dlfcn.h>
#endif

// The nlopt wheel has no headers, so the functions are declared here. Algorithms are looked up by
// name, because their numbers differ between versions.
#define CSMARKOV_NLOPT_FUNCTIONS(X)                                            \
  X(int, nlopt_algorithm_from_string, const char*)                             \
  X(void*, nlopt_create, int, unsigned)                                        \
  X(void, nlopt_destroy, void*)                                                \
  X(int, nlopt_set_min_objective, void*, NloptFunction, void*)                 \
  X(int, nlopt_add_inequality_constraint, void*, NloptFunction, void*, double) \
  X(int, nlopt_add_equality_constraint, void*, NloptFunction, void*, double)   \
  X(int, nlopt_set_lower_bounds, void*, const double*)                         \
  X(int, nlopt_set_upper_bounds, void*, const double*)                         \
  X(int, nlopt_set_ftol_abs, void*, double)                                    \
  X(int, nlopt_set_maxeval, void*, int)                                        \
  X(int, nlopt_set_vector_storage, void*, unsigned)                            \
  X(int, nlopt_force_stop, void*)                                              \
  X(int, nlopt_optimize, void*, double*, double*)

using NloptFunction = double (*)(unsigned, const double*, double*, void*);

#ifdef CSMARKOV_LOAD_NLOPT
#define CSMARKOV_DECLARE(Result, name, ...) static Result (*name)(__VA_ARGS__) = nullptr;
#else
#define CSMARKOV_DECLARE(Result, name, ...) extern "C" Result name(__VA_ARGS__);
#endif
CSMARKOV_NLOPT_FUNCTIONS(CSMARKOV_DECLARE)

namespace csmarkov::detail {

#ifdef CSMARKOV_LOAD_NLOPT
bool load_nlopt(const std::string& path) {
  void* library = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
  if (!library) return false;
#define CSMARKOV_REQUIRE(Result, name, ...) \
  if (!dlsym(library, #name)) return false;
#define CSMARKOV_BIND(Result, name, ...) \
  name = reinterpret_cast<decltype(name)>(dlsym(library, #name));
  CSMARKOV_NLOPT_FUNCTIONS(CSMARKOV_REQUIRE)
  CSMARKOV_NLOPT_FUNCTIONS(CSMARKOV_BIND)
  return true;
}

bool has_nlopt() { return nlopt_create != nullptr; }
#else
bool has_nlopt() { return true; }
#endif

Nlopt::Nlopt(const char* algorithm, int size) {
#ifdef CSMARKOV_LOAD_NLOPT
  if (!nlopt_create) throw std::logic_error("NLopt has not been loaded");
#endif
  handle_ = nlopt_create(nlopt_algorithm_from_string(algorithm), size);
  if (!handle_) throw std::runtime_error(std::string("NLopt could not make ") + algorithm);
  // By default L-BFGS takes ten megabytes, whatever the problem.
  nlopt_set_vector_storage(handle_, 10);
}

Nlopt::~Nlopt() { nlopt_destroy(handle_); }

void* Nlopt::keep(Function function) {
  return &callbacks_.emplace_back(Callback{this, std::move(function)});
}

double Nlopt::call(unsigned, const double* x, double* gradient, void* data) {
  const Callback& callback = *static_cast<Callback*>(data);
  try {
    if (!callback.owner->failure_) return callback.function(x, gradient);
  } catch (...) {
    callback.owner->failure_ = std::current_exception();
    nlopt_force_stop(callback.owner->handle_);
  }
  return HUGE_VAL;
}

void Nlopt::set_bounds(const std::vector<double>& lower, const std::vector<double>& upper) {
  nlopt_set_lower_bounds(handle_, lower.data());
  nlopt_set_upper_bounds(handle_, upper.data());
}

void Nlopt::add_inequality(Function function, double tolerance) {
  nlopt_add_inequality_constraint(handle_, call, keep(std::move(function)), tolerance);
}

void Nlopt::add_equality(Function function, double tolerance) {
  nlopt_add_equality_constraint(handle_, call, keep(std::move(function)), tolerance);
}

void Nlopt::minimise(Function objective, double tolerance, int evaluations,
                     std::vector<double>& x) {
  nlopt_set_min_objective(handle_, call, keep(std::move(objective)));
  nlopt_set_ftol_abs(handle_, tolerance);
  nlopt_set_maxeval(handle_, evaluations);
  double value;
  nlopt_optimize(handle_, x.data(), &value);
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
}

}  // namespace csmarkov::detail
