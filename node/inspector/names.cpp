#include "inspector/names.hpp"

#include <fmt/core.h>

namespace troupe::detail {

std::string name_at(const protocols::Instance& instance, RoleAddress address) {
  const std::string& name = instance.slots()[address.slot].name;
  return address.incarnation == 0 ? name : fmt::format("{}#{}", name, address.incarnation);
}

std::uint32_t shown_half(std::uint64_t actor) { return static_cast<std::uint32_t>(actor >> 32U); }

std::string actor_label(const std::string& type, std::uint64_t id) {
  return fmt::format("{}#{:08x}", type, shown_half(id));
}

std::string without_values(const std::string& text) {
  constexpr std::string_view kLastSafeWords = "with a wrong payload";
  const std::size_t found = text.find(kLastSafeWords);
  return found == std::string::npos ? text : text.substr(0, found + kLastSafeWords.size());
}

}  // namespace troupe::detail
