#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

/// A read-only web server for the programs. cpp-httplib does the work, out of sight.
namespace troupe::http {

struct Request {
  /// Empty if the query string lacks it.
  [[nodiscard]] std::string parameter(const std::string& name) const;

  std::string path;
  std::multimap<std::string, std::string> parameters;
};

struct Response {
  int status = 200;
  std::string type = "text/plain";
  std::string body;
};

/// `PORT` on loopback, `HOST:PORT` or `[IPV6]:PORT`. Port 0 picks a free one.
struct Address {
  /// Throws Error for anything else.
  static Address parse(std::string_view text);
  [[nodiscard]] bool is_loopback() const;

  std::string host = "127.0.0.1";
  int port = 0;
};

/// Answers GET and HEAD on threads of its own, for as long as it lives.
class Server {
 public:
  /// Called on several threads at once. What it throws becomes a 503.
  using Handler = std::function<Response(const Request&)>;

  /// Throws Error if it cannot listen.
  Server(Address address, Handler handler);
  ~Server();

  /// `http://127.0.0.1:8080`.
  [[nodiscard]] std::string url() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace troupe::http
