#include <troupe/detail/outline.hpp>

namespace troupe::protocols {

RoleId Outline::find_role(std::string_view name) const {
  for (RoleId role = 0; role < roles.size(); ++role) {
    if (roles[role].name == name || roles[role].alias == name) return role;
  }
  return kNone;
}

LabelId Outline::find_label(std::string_view label) const {
  // Every message from another node is looked up, and comparing a few labels beats hashing one.
  constexpr std::size_t kFewLabels = 8;
  if (labels.size() <= kFewLabels) {
    for (LabelId id = 0; id < labels.size(); ++id) {
      if (labels[id] == label) return id;
    }
    return kNone;
  }
  const auto found = label_ids.find(label);
  return found == label_ids.end() ? kNone : found->second;
}

}  // namespace troupe::protocols
