#include "src/zeromq/host_watch.hpp"

#include <fmt/format.h>
#include <sys/socket.h>

#include <troupe/detail/log.hpp>
#include <utility>

#include "src/zeromq/tcp_state.hpp"

namespace troupe::bus {

// A closed window is probed ever more seldom, so a long silence alone proves nothing. Two sweeps
// in a row must find a packet unanswered.
void HostWatch::sweep(const std::map<int, std::string>& clients) {
  constexpr Milliseconds kSuspiciousSilence{20'000};
  const std::set<int> earlier_suspects = std::exchange(suspects_, {});
  next_sweep_.reset();
  for (const auto& [descriptor, address] : clients) {
    const std::optional<TcpState> state = TcpState::of(descriptor);
    if (!state || !(state->is_sending || state->is_backed_up)) continue;
    on_sent();
    if (!state->awaits_acknowledgement || state->since_acknowledgement < kSuspiciousSilence)
      continue;
    if (!earlier_suspects.contains(descriptor)) {
      suspects_.insert(descriptor);
      continue;
    }
    log::warn(fmt::format("dropped {} and what waited for it: its machine has not answered for {}s",
                          address, state->since_acknowledgement.count() / 1000));
    const linger at_once{1, 0};
    setsockopt(descriptor, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
    shutdown(descriptor, SHUT_RDWR);
  }
}

}  // namespace troupe::bus
