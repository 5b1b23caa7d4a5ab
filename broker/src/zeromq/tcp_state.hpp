#pragma once

#include <optional>

#include "src/circuit.hpp"

namespace troupe::bus {

/// What the kernel knows of a connection. ZeroMQ shows only whole frames.
struct TcpState {
  std::uint64_t received_bytes = 0, acknowledged_bytes = 0;
  /// Bytes wait for the network, or for the receiver's window.
  bool is_backed_up = false;
  /// Bytes are on their way.
  bool is_sending = false;
  /// Data or a probe went out after the last acknowledgement came in.
  bool awaits_acknowledgement = false;
  Milliseconds since_acknowledgement{};

  /// Nothing unless the descriptor is a TCP socket.
  static std::optional<TcpState> of(int descriptor);
};

}  // namespace troupe::bus
