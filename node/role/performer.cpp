#include "role/performer.hpp"

#include "role/role_state.hpp"

namespace troupe::detail {

Performer::Performer(std::unique_ptr<ActorBase> object, std::size_t role_count)
    : parts_(role_count > 0 ? std::make_unique<Part[]>(role_count) : nullptr),
      object_(std::move(object)) {}

[[gnu::noinline]] Performer::~Performer() = default;

}  // namespace troupe::detail
