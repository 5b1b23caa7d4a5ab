#include "src/zeromq/tcp_state.hpp"

#include <linux/tcp.h>
#include <netinet/in.h>
#include <sys/socket.h>

namespace troupe::bus {

std::optional<TcpState> TcpState::of(int descriptor) {
  tcp_info info{};
  socklen_t size = sizeof info;
  if (getsockopt(descriptor, IPPROTO_TCP, TCP_INFO, &info, &size) != 0) return std::nullopt;
  const bool is_sending = info.tcpi_unacked > 0;
  return TcpState{
      .received_bytes = info.tcpi_bytes_received,
      .acknowledged_bytes = info.tcpi_bytes_acked,
      .is_backed_up = info.tcpi_notsent_bytes > 0,
      .is_sending = is_sending,
      .awaits_acknowledgement = info.tcpi_probes > 0 ||
                                (is_sending && info.tcpi_last_data_sent <= info.tcpi_last_ack_recv),
      .since_acknowledgement = Milliseconds(info.tcpi_last_ack_recv)};
}

}  // namespace troupe::bus
