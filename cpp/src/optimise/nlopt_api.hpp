// The part of NLopt's C interface that we use, behind one owning class.
#pragma once

#include <exception>
#include <functional>
#include <list>
#include <string>
#include <vector>

namespace csmarkov::detail {

/// One optimiser, for one thread. An exception in a callback stops it, and leaves by minimise().
class Nlopt {
 public:
  /// Returns the value, and writes the gradient unless that is null.
  using Function = std::function<double(const double* x, double* gradient)>;

  /// `algorithm` is NLopt's name without the prefix, such as "LD_SLSQP".
  Nlopt(const char* algorithm, int size);
  ~Nlopt();
  Nlopt(const Nlopt&) = delete;
  Nlopt& operator=(const Nlopt&) = delete;

  void set_bounds(const std::vector<double>& lower, const std::vector<double>& upper);
  /// Requires function(x) <= 0, within `tolerance`.
  void add_inequality(Function function, double tolerance);
  /// Requires function(x) = 0, within `tolerance`.
  void add_equality(Function function, double tolerance);

  /// Stops when a step gains less than `tolerance`. NLopt's status is not returned, since it can
  /// report success at an infeasible point and failure at a good one: the caller must judge `x`.
  void minimise(Function objective, double tolerance, int evaluations, std::vector<double>& x);

 private:
  struct Callback {
    Nlopt* owner;
    Function function;
  };
  static double call(unsigned size, const double* x, double* gradient, void* callback);
  void* keep(Function function);

  void* handle_;
  std::list<Callback> callbacks_;
  std::exception_ptr failure_;
};

/// For the Python extension, which links no NLopt: takes it from the library at `path`, and
/// returns false if that is not one. Call it before any fit, from one thread.
bool load_nlopt(const std::string& path);

/// False only in the Python extension, when it has found none.
bool has_nlopt();

}  // namespace csmarkov::detail
