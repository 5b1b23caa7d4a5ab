#include "http/http_server.hpp"

#include <fmt/core.h>
#include <httplib.h>

#include <charconv>
#include <cstring>
#include <troupe/detail/text.hpp>
#include <troupe/error.hpp>

namespace troupe::http {
namespace {

constexpr std::size_t kServerThreads = 6;

std::string_view without_brackets(std::string_view host) {
  return host.starts_with('[') && host.ends_with(']') ? host.substr(1, host.size() - 2) : host;
}

// A page elsewhere can point a name of its own at 127.0.0.1, and so read what is served there.
bool names_loopback(std::string_view host_header) {
  if (!host_header.ends_with(']')) host_header = host_header.substr(0, host_header.rfind(':'));
  return Address{std::string(without_brackets(host_header))}.is_loopback();
}

Response respond(const Address& address, const Server::Handler& handler,
                 const httplib::Request& request) {
  if (request.method != "GET" && request.method != "HEAD") {
    return {405, "text/plain", "this server only reads\n"};
  }
  if (address.is_loopback() && request.has_header("Host") &&
      !names_loopback(request.get_header_value("Host"))) {
    return {403, "text/plain", "this server answers only to localhost and loopback addresses\n"};
  }
  try {
    return handler({request.path, {request.params.begin(), request.params.end()}});
  } catch (const std::exception& error) {
    return {503, "text/plain", error.what() + std::string("\n")};
  }
}

}  // namespace

std::string Request::parameter(const std::string& name) const {
  const auto found = parameters.find(name);
  return found != parameters.end() ? found->second : "";
}

Address Address::parse(std::string_view written) {
  written = text::trim(written);
  const std::size_t colon = written.rfind(':');
  const std::string_view digits = written.substr(colon + 1);
  Address address;
  if (colon != std::string_view::npos && colon != 0) {
    address.host = without_brackets(written.substr(0, colon));
  }
  const auto [end, fault] = std::from_chars(digits.begin(), digits.end(), address.port);
  if (fault != std::errc() || end != digits.end() || address.port < 0 || address.port > 65535 ||
      address.host.empty() || address.host.find('/') != std::string::npos) {
    throw Error(fmt::format("'{}' is not PORT or HOST:PORT, such as 127.0.0.1:9100", written));
  }
  return address;
}

bool Address::is_loopback() const {
  in_addr number{};
  if (inet_pton(AF_INET, host.c_str(), &number) == 1) return ntohl(number.s_addr) >> 24U == 127;
  return host == "localhost" || host == "::1";
}

struct Server::State {
  Address address;
  httplib::Server server;
  std::thread thread;
  std::atomic<bool> has_ended{false};
};

Server::Server(Address address, Handler handler) : state_(std::make_unique<State>()) {
  httplib::Server& server = state_->server;
  server.new_task_queue = [] { return new httplib::ThreadPool(kServerThreads); };
  // The library's default, SO_REUSEPORT, would let two programs share the port unnoticed.
  server.set_socket_options([](int socket) {
    const int yes = 1;
    setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
  });
  // A connection that is kept alive holds a thread, and the shutdown waits for it.
  server.set_keep_alive_max_count(1).set_keep_alive_timeout(2);
  server.set_default_headers(
      {{"Content-Security-Policy",
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"},
       {"X-Content-Type-Options", "nosniff"},
       {"Accept-Ranges", "none"},
       {"Cache-Control", "no-store"}});
  server.set_pre_routing_handler([address, handler = std::move(handler)](
                                     const httplib::Request& request, httplib::Response& response) {
    // Every body is made afresh, so parts of two would not fit together. The library would cut it
    // by these whatever the status, and the request is its own variable, which is not const.
    const_cast<httplib::Request&>(request).ranges.clear();
    const Response answer = respond(address, handler, request);
    response.status = answer.status;
    response.set_content(answer.body, answer.type + "; charset=utf-8");
    return httplib::Server::HandlerResponse::Handled;
  });

  errno = 0;
  const int wanted = address.port;
  if (wanted == 0) address.port = server.bind_to_any_port(address.host);
  if (wanted == 0 ? address.port <= 0 : !server.bind_to_port(address.host, wanted)) {
    throw Error(fmt::format("cannot listen on {}:{}: {}; choose another address or port",
                            address.host, wanted,
                            errno != 0 ? std::strerror(errno) : "no such host"));
  }
  state_->address = std::move(address);
  state_->thread = std::thread([state = state_.get()] {
    state->server.listen_after_bind();
    state->has_ended = true;
  });
}

// `stop` does nothing until the server's thread has got going.
Server::~Server() {
  while (!state_->server.is_running() && !state_->has_ended) std::this_thread::yield();
  state_->server.stop();
  state_->thread.join();
}

std::string Server::url() const {
  const auto& [host, port] = state_->address;
  const bool is_ipv6 = host.find(':') != std::string::npos;
  return fmt::format("http://{}:{}", is_ipv6 ? '[' + host + ']' : host, port);
}

}  // namespace troupe::http
