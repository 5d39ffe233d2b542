#include "people.hpp"

#include <type_traits>

namespace csmarkov::bindings {

template <class Bound, class... Traits>
void People<Bound, Traits...>::start(const double* uniforms, const Traits*... traits) const {
  detail::for_each_person(count, results, [&, &self = sampler](std::size_t person) {
    return self.start(uniforms[person], traits[person]...);
  });
}

template <class Bound, class... Traits>
void People<Bound, Traits...>::start_in(const std::int64_t* states, const double* uniforms,
                                        const Traits*... traits) const {
  detail::for_each_person(count, results, [&, &self = sampler](std::size_t person) {
    return self.start_in(states[person], uniforms[person], traits[person]...);
  });
}

template <class Bound, class... Traits>
void People<Bound, Traits...>::step(const std::int64_t* histories, const double* uniforms,
                                    const Traits*... traits,
                                    [[maybe_unused]] std::int64_t clock) const {
  detail::for_each_person(count, results, [&, &self = sampler](std::size_t person) {
    if constexpr (std::is_same_v<Bound, RateSampler>) {
      return self.step(histories[person], uniforms[person], traits[person]..., clock);
    } else {
      return self.step(histories[person], uniforms[person], traits[person]...);
    }
  });
}

template <class Bound, class... Traits>
void People<Bound, Traits...>::state(const std::int64_t* histories) const {
  detail::for_each_person(count, results, [&, &self = sampler](std::size_t person) {
    return self.state(histories[person]);
  });
}

template struct People<Sampler>;
template struct People<AgeingSampler, double>;
template struct People<RateSampler, std::int64_t, double>;

}  // namespace csmarkov::bindings
