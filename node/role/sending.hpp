#pragma once

#include "role/role_state.hpp"

namespace troupe::detail {

/// A message on its way out.
struct Outgoing {
  protocols::LabelId label = kNone;
  std::string_view label_text;  ///< Needed only for a label that the protocol lacks.
  /// A value, which is moved from, or else bytes.
  Payload payload;
  /// The size of the payload once it is encoded.
  std::size_t size = 0;
};

/// The one way to send, for typed and dynamic roles and wherever the receiver is. It waits for
/// credit, checks the message, takes the step, and delivers.
void send(RoleState& role, Slot to, const Outgoing& message);

}  // namespace troupe::detail
