#include "arrays.hpp"
#include "csmarkov/limits.hpp"
#include "interruptible.hpp"

namespace csmarkov::bindings {

void bind_chain(py::module_& module);
void bind_sampler(py::module_& module);
void bind_problem(py::module_&);
void bind_estimate(py::module_&);
void bind_inference(py::module_&);
void bind_sweeps(py::module_&);
void bind_prediction(py::module_&);
void bind_text(py::module_&);

PYBIND11_MODULE(_core, module) {
  py::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      if (thrown) std::rethrow_exception(thrown);
    } catch (const InputError& error) {
      py::set_error(py::module_::import("csmarkov._support").attr("DataError"), error.what());
    }
  });
  py::module_::import("atexit").attr("register")(py::cpp_function(&Reports::close));
  // pybind11 releases the GIL unguarded when it first meets NumPy, so let that be now.
  py::dtype::of<double>();
  module.def("count_histories", &count_histories);
  module.def("usable_threads", &detail::usable_threads);
  bind_chain(module);
  bind_sampler(module);
  bind_problem(module);
  bind_estimate(module);
  bind_inference(module);
  bind_sweeps(module);
  bind_prediction(module);
  bind_text(module);
}

}  // namespace csmarkov::bindings
