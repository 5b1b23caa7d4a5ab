#include "broker/slow_network.hpp"

#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <stdexcept>

namespace troupe::test {
namespace {

// With a small buffer, so that the bytes wait at their sender as they do before a slow cable.
int narrow_socket() {
  const int made = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  const int bytes = 65'536;
  setsockopt(made, SOL_SOCKET, SO_RCVBUF, &bytes, sizeof bytes);
  return made;
}

void carry_slowly(int from, int to) {
  std::array<char, 16'384> block{};
  for (ssize_t size = 0; (size = read(from, block.data(), block.size())) > 0;) {
    if (send(to, block.data(), size, MSG_NOSIGNAL) != size) break;
    std::this_thread::sleep_for(
        std::chrono::microseconds(size * 1'000'000 / SlowNetwork::kBytesPerSecond));
  }
  shutdown(to, SHUT_RDWR);
}

}  // namespace

SlowNetwork::SlowNetwork(std::string url)
    : url_(std::move(url)), listener_(narrow_socket()), far_(narrow_socket()) {
  const std::size_t place = url_.rfind(':') + 1;
  std::size_t digits = 0;
  const auto port = static_cast<std::uint16_t>(std::stoi(url_.substr(place), &digits));
  sockaddr_in far{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {}};
  sockaddr_in near{AF_INET, 0, far.sin_addr, {}};
  socklen_t size = sizeof near;
  if (connect(far_, reinterpret_cast<sockaddr*>(&far), size) != 0 ||
      bind(listener_, reinterpret_cast<sockaddr*>(&near), size) != 0 || listen(listener_, 1) != 0 ||
      getsockname(listener_, reinterpret_cast<sockaddr*>(&near), &size) != 0) {
    throw std::runtime_error("cannot relay to " + url_);
  }
  url_.replace(place, digits, std::to_string(ntohs(near.sin_port)));
  carrier_ = std::thread([this] {
    const int client = accept4(listener_, nullptr, nullptr, SOCK_CLOEXEC);
    std::thread back(carry_slowly, far_, client);
    carry_slowly(client, far_);
    back.join();
    close(client);
  });
}

SlowNetwork::~SlowNetwork() {
  for (const int descriptor : {listener_, far_}) shutdown(descriptor, SHUT_RDWR);
  carrier_.join();
  for (const int descriptor : {listener_, far_}) close(descriptor);
}

}  // namespace troupe::test
