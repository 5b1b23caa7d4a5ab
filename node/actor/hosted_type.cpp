#include "actor/hosted_type.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/clean_text.hpp"

namespace troupe::detail {

HostedType::HostedType(ActorType type)
    : name_(std::move(type.name)), instances_(type.instances), make_(std::move(type.make)) {
  constexpr std::size_t kLongestName = 100;
  const auto is_plain = [](unsigned char letter) {
    return letter < 0x80 &&
           (std::isalnum(letter) != 0 || letter == '_' || letter == '-' || letter == '.');
  };
  if (name_.empty() || name_.size() > kLongestName || !std::ranges::all_of(name_, is_plain)) {
    throw Error(
        fmt::format("'{}' cannot name an actor type; use up to {} letters, digits, _, - and .",
                    clean_text(name_, 2 * kLongestName), kLongestName));
  }
  for (RoleBinding& binding : type.roles) roles_.emplace_back(std::move(binding), roles_.size());
}

const BoundRole* HostedType::find_role(const Protocol& protocol, protocols::RoleId role) const {
  for (const BoundRole& each : roles_) {
    if (each.binding().role == role && each.protocol().digest() == protocol.digest()) return &each;
  }
  return nullptr;
}

const BoundRole* HostedType::find_role(std::string_view protocol, std::string_view role,
                                       std::string_view digest) const {
  const BoundRole* found = nullptr;
  for (const BoundRole& each : roles_) {
    if (each.protocol().name() != protocol || each.name() != role) continue;
    if (found == nullptr || each.protocol().digest() == digest) found = &each;
  }
  return found;
}

std::unique_ptr<ActorBase> HostedType::make() const {
  std::unique_ptr<ActorBase> object = make_();
  if (!object) throw Error(fmt::format("the function that makes a {} returned null", name_));
  return object;
}

}  // namespace troupe::detail
