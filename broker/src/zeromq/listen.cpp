#include "src/zeromq/listen.hpp"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <troupe/error.hpp>

#include "src/zeromq/sockets.hpp"

namespace troupe::bus {
namespace {

bool is_loopback(const std::string& host) {
  in_addr address{};
  if (inet_pton(AF_INET, host.c_str(), &address) == 1) return ntohl(address.s_addr) >> 24U == 127;
  return host == "[::1]" || host == "lo";
}

// ZeroMQ deletes whatever has the path: another broker's socket, or somebody's file.
void check_path_is_free(const std::string& url) {
  const std::string path = url.substr(url.find("//") + 2);
  struct stat status = {};
  if (lstat(path.c_str(), &status) != 0) return;
  if (!S_ISSOCK(status.st_mode)) {
    throw Error(
        fmt::format("cannot listen on {}: that is a file, not a socket; choose another path", url));
  }
  sockaddr_un address{AF_UNIX, {}};
  path.copy(address.sun_path, sizeof address.sun_path - 1);
  const int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  const bool in_use = ::connect(probe, reinterpret_cast<sockaddr*>(&address), sizeof address) == 0;
  close(probe);
  if (in_use) throw zmq::error_t(EADDRINUSE);
}

// Connecting takes the right to write to the socket's file. All have it, so its folder decides.
void bind_for_all_users(zmq::socket_t& socket, const std::string& url) {
  const mode_t usual = umask(0);
  const int status = zmq_bind(socket.handle(), url.c_str());
  umask(usual);
  if (status != 0) throw zmq::error_t();
}

}  // namespace

std::string listen_on(zmq::socket_t& socket, const std::string& url, bool beyond_loopback_allowed) {
  std::string host = host_of(url, true);
  if (host == "localhost") host = "127.0.0.1";  // ZeroMQ binds to addresses, not to host names.
  if (!host.empty() && !is_loopback(host) && !beyond_loopback_allowed) {
    throw Error(
        fmt::format("{} is open to other machines, so it needs keys: run `troupe keygen broker`, "
                    "`troupe keygen node` and `cat node.pub >> clients`, then add `--key "
                    "broker.key --clients clients`; or "
                    "add --insecure to let anyone in",
                    url));
  }
  try {
    socket.set(zmq::sockopt::ipv6, host.starts_with('['));
    if (host.empty()) {
      check_path_is_free(url);
      bind_for_all_users(socket, url);
    } else {
      socket.bind("tcp://" + host + url.substr(url.rfind(':')));
    }
  } catch (const zmq::error_t& error) {
    throw Error(fmt::format("cannot listen on {}: {}; {}", url, error.what(),
                            error.num() == EADDRINUSE
                                ? "stop the program that uses it, or choose another with --listen"
                                : "give --listen an address or a folder of this machine"));
  }
  return socket.get(zmq::sockopt::last_endpoint);
}

}  // namespace troupe::bus
