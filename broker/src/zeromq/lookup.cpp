#include "src/zeromq/lookup.hpp"

#include <arpa/inet.h>
#include <fmt/format.h>
#include <netdb.h>

#include <algorithm>
#include <array>
#include <thread>
#include <troupe/detail/text.hpp>

#include "src/descriptors.hpp"
#include "src/zeromq/sockets.hpp"

namespace troupe::bus {
namespace {

// With a semicolon, it is ZeroMQ's SOURCE;DESTINATION.
bool is_host_name(const std::string& host) {
  in_addr address{};
  return !host.empty() && host.find_first_of("[;") == std::string::npos &&
         inet_pton(AF_INET, host.c_str(), &address) != 1;
}

std::vector<std::string> urls_of(const std::string& host, const std::string& port) {
  addrinfo hints{};
  hints.ai_socktype = SOCK_STREAM;
  addrinfo* first = nullptr;
  if (const int status = getaddrinfo(host.c_str(), nullptr, &hints, &first); status != 0) {
    if (!can_open_descriptors(2)) throw Error(out_of_descriptors());
    throw Error(fmt::format("the host name {} does not resolve ({}); check the URL",
                            text::printable(host), gai_strerror(status)));
  }
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(first, freeaddrinfo);
  std::vector<std::string> urls;
  for (const int family : {AF_INET, AF_INET6}) {
    for (const addrinfo* entry = first; entry != nullptr; entry = entry->ai_next) {
      std::array<char, NI_MAXHOST> digits{};
      if (entry->ai_family != family ||
          getnameinfo(entry->ai_addr, entry->ai_addrlen, digits.data(), digits.size(), nullptr, 0,
                      NI_NUMERICHOST) != 0) {
        continue;
      }
      std::string url = family == AF_INET ? fmt::format("tcp://{}:{}", digits.data(), port)
                                          : fmt::format("tcp://[{}]:{}", digits.data(), port);
      if (std::find(urls.begin(), urls.end(), url) == urls.end()) urls.push_back(std::move(url));
    }
  }
  if (urls.empty()) throw Error(fmt::format("{} has no IP address", text::printable(host)));
  return urls;
}

}  // namespace

std::future<std::vector<std::string>> look_up(const std::string& url) {
  const std::string host = host_of(url, false);
  if (!is_host_name(host)) {
    std::promise<std::vector<std::string>> as_it_is;
    as_it_is.set_value({url});
    return as_it_is.get_future();
  }
  std::packaged_task<std::vector<std::string>()> task(
      [host, port = url.substr(url.rfind(':') + 1)] { return urls_of(host, port); });
  auto result = task.get_future();
  try {
    std::thread(std::move(task)).detach();
  } catch (const std::system_error& error) {
    throw Error(fmt::format("cannot start a thread: {}", error.what()));
  }
  return result;
}

}  // namespace troupe::bus
