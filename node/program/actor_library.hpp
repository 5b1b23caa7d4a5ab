#pragma once

#include <troupe/registry.hpp>

namespace troupe {

/// The actor types of a shared library. Throws an Error that says why it could not be loaded.
std::vector<detail::ActorType> load_actor_library(const std::string& path);

}  // namespace troupe
