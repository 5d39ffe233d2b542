// Built with AVX2 and FMA enabled.
#ifdef CSMARKOV_HAS_AVX2
#include "kernels/table.hpp"

const csmarkov::detail::Kernels& csmarkov::detail::avx2_kernels() { return kTable; }
#endif
