#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>

#include "src/amqp/dialect.hpp"
#include "src/amqp/methods.hpp"
#include "src/amqp/settings.hpp"

namespace troupe::bus::amqp {

/// Turns declarations and bindings into AMQP methods, one request at a time. It does no I/O.
class Topology {
 public:
  /// Given null if all went well.
  using Continuation = std::function<void(const Failure*)>;

  class Caller {
   public:
    virtual ~Caller() = default;
    /// Sends methods of one channel together. Those after one that fails are not carried out.
    virtual void call(std::vector<Method> methods, Continuation then) = 0;
    /// For a call that would hang if the cluster member of that queue were lost.
    virtual void call_on_queue(const std::string& queue, std::vector<Method> methods,
                               Continuation then) = 0;
    virtual void refuse(const Request& request, std::string_view explanation) = 0;
  };

  Topology(const AmqpSettings& settings, const Dialect& dialect, const std::string& address,
           const Quota& quota, Caller& caller);

  /// The request must last until no call is open.
  void begin(const Request& request);
  /// RabbitMQ deleted a consumer's queue: the exchange was removed, or a cluster member was lost.
  void on_cancelled(std::string_view tag);
  [[nodiscard]] bool means_inbox_is_gone(const Failure& failure) const;

  /// Chores are the checks and repairs that no request asks for. They take turns with requests.
  [[nodiscard]] Milliseconds time_until_chore() const {
    return chores_.empty() ? kForever : time_until(chores_.begin()->first);
  }
  void begin_chore() { chores_.extract(chores_.begin()).mapped()(); }

  void count_published(std::string_view exchange);
  void describe(BusReport& report) const;

 private:
  /// What this connection has to do with one exchange.
  struct Use {
    std::optional<ExchangeKind> declared;
    std::set<std::string, std::less<>> keys;
    std::set<std::pair<std::string, std::string>> destinations;
    std::string consumer_tag;  ///< Of a round-robin exchange that it consumes from.
    bool cancelled = false;    ///< RabbitMQ has ended that consumer.
    std::uint64_t published = 0;
  };

  void declare(int attempts_left);
  void bind(bool is_round_robin);
  void bind_destination(bool is_round_robin);
  void unbind();
  void remove();
  void take_turns(const std::string& name, int attempts_left, Continuation then,
                  bool queue_exists = false);
  void check_cancelled(const std::string& name);
  void replace_cancelled(const std::string& name);
  [[nodiscard]] bool is_cancelled(const std::string& name) const;
  /// Finds out whether the request's exchange is a round-robin one.
  void probe(void (Topology::*next)(bool));
  /// A continuation that refuses the request upon a failure.
  Continuation on_success(std::function<void()> action);
  void refuse(std::string_view cause);
  [[nodiscard]] std::string explain(const Failure& failure) const;

  Use& use() { return uses_[std::string(request_.exchange)]; }
  void forget(std::string_view name);
  void forget_if_unused(std::string_view name);

  const AmqpSettings& settings_;
  const Dialect dialect_;
  const std::string inbox_, anchor_;
  const Quota quota_;
  Caller& caller_;
  Request request_;
  std::map<std::string, Use, std::less<>> uses_;
  std::size_t declared_ = 0, bindings_ = 0;
  std::uint64_t last_tag_ = 0;
  std::multimap<Instant, std::function<void()>> chores_;
};

}  // namespace troupe::bus::amqp
