#include <cstdlib>
#include <string_view>

#include "kernels/table.hpp"

namespace csmarkov::detail {

const Kernels& baseline_kernels() { return kTable; }

const Kernels& kernels() {
#ifdef CSMARKOV_HAS_AVX2
  static const bool wide = [] {
    const char* choice = std::getenv("CSMARKOV_KERNELS");
    if (choice && std::string_view(choice) == "baseline") return false;
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  }();
  if (wide) return avx2_kernels();
#endif
  return baseline_kernels();
}

}  // namespace csmarkov::detail
