// Splitting delimited text.
#include <memory>

#include "arrays.hpp"
#include "gil.hpp"
#include "text/split.hpp"

namespace csmarkov::bindings {
namespace {

/// An array of fixed-width bytes that takes over the labels, or a list if some are long.
py::object to_labels(detail::Labels&& labels) {
  if (!labels.width) {
    py::list listed;
    for (const auto& label : labels.views) listed.append(py::bytes(label));
    return listed;
  }
  auto padded = std::make_unique<std::string>(std::move(labels.padded));
  const py::capsule owner(padded.get(), [](void* held) { delete static_cast<std::string*>(held); });
  const std::string& bytes = *padded.release();
  const std::vector<std::size_t> shape{bytes.size() / labels.width};
  return py::array(py::dtype("S" + std::to_string(labels.width)), shape, bytes.data(), owner);
}

/// Each column's codes and labels, or None past a limit; the number of lines; and whether a
/// quotation is left open.
py::tuple run_split(const py::bytes& text, char separator, std::size_t most_columns,
                    std::size_t most_cells) {
  const std::string_view view(text);
  detail::SplitText split;
  {
    const WithoutGil released;
    split = detail::split_text(view, separator, most_columns, most_cells);
  }
  std::size_t rows = 0, width = 0;
  for (const detail::TextPart& part : split.parts) {
    if (part.is_too_wide) return py::make_tuple(py::none(), split.lines, false);
    rows += part.rows;
    width = std::max(width, part.columns.size());
  }
  std::vector<Array<std::int32_t>> codes;
  std::vector<std::int32_t*> targets;
  while (codes.size() < width) {
    targets.push_back(codes.emplace_back(static_cast<py::ssize_t>(rows)).mutable_data());
  }
  std::vector<detail::Labels> labels;
  {
    const WithoutGil released;
    labels = detail::join_parts(split, targets);
  }
  py::list columns;
  for (std::size_t column = 0; column < width; ++column) {
    columns.append(py::make_tuple(codes[column], to_labels(std::move(labels[column]))));
  }
  return py::make_tuple(columns, split.lines, rows && split.parts.back().is_unclosed);
}

}  // namespace

void bind_text(py::module_& module) {
  module.def("split_text", &run_split, "text"_a, "separator"_a, "most_columns"_a, "most_cells"_a);
}

}  // namespace csmarkov::bindings
