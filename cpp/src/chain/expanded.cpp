#include "chain/expanded.hpp"

#include "chain/checks.hpp"
#include "likelihood/checks.hpp"

namespace csmarkov::detail {

Shape check_bent_chains(const Problem& model, const Cells& cells,
                        const std::vector<Chain>& chains) {
  const Layout& layout = model.layout();
  check_cells(model.model(), cells, chains);
  for (const int matrix : cells.matrices) {
    if (matrix >= layout.matrices) refuse("a cell names matrix ", matrix, " of ", layout.matrices);
  }
  const int matrices =
      cells.matrices.empty() ? layout.matrices : static_cast<int>(cells.matrices.size());
  const Shape shape{layout.states, layout.memory, matrices, layout.initials};
  check_chains(shape, chains);
  return shape;
}

Parameters expand_chains(const Problem& model, const Cells& cells, const std::vector<Chain>& chains,
                         const Parameters& parameters) {
  const Layout& layout = model.layout();
  model.check(parameters);
  const Shape shape = check_bent_chains(model, cells, chains);
  result_size(1.0 * shape.matrices * layout.states + chains.size(), layout.histories,
              "ask for fewer times or groups");
  std::vector<Bend> bends;
  for (int cell = 0; cell < shape.matrices; ++cell) bends.push_back(step_bend(layout, cells, cell));
  for (int chain = 0; chain < static_cast<int>(chains.size()); ++chain)
    bends.push_back(start_bend(layout, chains, chain));
  if (layout.bent) return Expansion(layout, cells, bends).expand(parameters);
  Parameters plain;
  for (const Bend& bend : bends)
    plain.insert(plain.end(), &parameters[bend.base], &parameters[bend.base] + bend.size(layout));
  return plain;
}

}  // namespace csmarkov::detail
