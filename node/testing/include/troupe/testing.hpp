#pragma once

#include <deque>
#include <troupe/node.hpp>
#include <troupe/stand_ins.hpp>

namespace troupe {

namespace detail {
class Simulation;
}

/// A message that a role has read.
struct Delivered {
  SessionId session;
  std::string from, to, label;
  Value::List payload;
  /// The time on the test bed's clock.
  Duration at{};

  /// Such as `B -> S: buy("tea", 2)`.
  [[nodiscard]] std::string text() const;
};

/// What the bus between a test bed's nodes does to each frame.
struct BusFaults {
  /// Chances, from 0 to 1.
  double loss = 0, duplication = 0;
  /// A frame takes up to this long, so frames also overtake each other.
  Duration max_delay{};
};

/// Runs real nodes on the calling thread, with no socket and no real time. Nothing happens between
/// calls, and the same calls with the same seed always do the same. It needs no test framework.
///
/// A call that would block on a real node, such as `Session::wait`, runs the nodes instead, and
/// moves the clock whenever only a timer is left. If nothing can happen any more, it throws an
/// Error that says what each role waits for.
class TestBed {
 public:
  /// Roles take turns in the order in which they became ready.
  TestBed();
  /// Roles take turns, and read from their senders, in a random legal order.
  explicit TestBed(std::uint64_t seed);
  TestBed(const TestBed&) = delete;
  TestBed& operator=(const TestBed&) = delete;
  /// Ends open sessions as `kill` does. Their last hooks run, so what those use must outlive this.
  ~TestBed();

  /// An embedded node, made at the first call. Only that call may give options.
  Node& node();
  Node& node(NodeOptions options);

  /// Runs until one more message has been read and handled. Returns nothing if none can be without
  /// the clock moving.
  std::optional<Delivered> deliver_one();
  /// Runs until nothing more can happen without the clock moving.
  void run();
  /// Moves the clock, and runs everything that falls due on the way, at its time.
  void advance(Duration duration);
  template <class Rep, class Period>
  void advance(std::chrono::duration<Rep, Period> duration) {
    advance(detail::saturated(duration));
  }
  /// From now on the `blocking` work of actors of this type takes that long on the clock.
  template <class Rep, class Period>
  void set_blocking_time(std::string actor_type, std::chrono::duration<Rep, Period> duration) {
    keep_blocking_time(std::move(actor_type), detail::saturated(duration));
  }
  /// How far the clock has moved.
  [[nodiscard]] Duration elapsed() const;

  /// The latest 10,000 of each, oldest first. Large payloads shorten the history.
  [[nodiscard]] const std::deque<Delivered>& history() const;
  [[nodiscard]] const std::deque<Violation>& violations() const;
  /// The history, as the `text` of each message.
  [[nodiscard]] std::vector<std::string> transcript() const;

  /// A node on the simulated bus, which it shares with the others made here, and not with `node()`.
  Node& add_node(const std::string& name, NodeOptions options = {});
  /// A plain connection to that bus. Use `poll`: it has no descriptor to sleep on.
  std::unique_ptr<Bus> connect(const std::string& identity);
  void set_faults(const BusFaults& faults);
  /// Breaks one node's connections, or everybody's, for that long. What is in flight is lost.
  void disconnect(const Node& node, Duration outage);
  void restart_bus(Duration outage);
  template <class Rep, class Period>
  void disconnect(const Node& node, std::chrono::duration<Rep, Period> outage) {
    disconnect(node, detail::saturated(outage));
  }
  template <class Rep, class Period>
  void restart_bus(std::chrono::duration<Rep, Period> outage) {
    restart_bus(detail::saturated(outage));
  }
  /// Holds a whole node still for that long, as SIGSTOP does. Its connections stay open.
  template <class Rep, class Period>
  void freeze(Node& node, std::chrono::duration<Rep, Period> duration) {
    pause(node, std::nullopt, detail::saturated(duration));
  }
  /// Holds one of its scheduler threads, counted from 0, as a handler that computes does.
  template <class Rep, class Period>
  void keep_busy(Node& node, std::size_t thread, std::chrono::duration<Rep, Period> duration) {
    pause(node, thread, detail::saturated(duration));
  }
  /// Ends a node at once. It tells nobody.
  void kill(Node& node);

 private:
  void keep_blocking_time(std::string actor_type, Duration duration);
  void pause(Node& node, std::optional<std::size_t> thread, Duration duration);

  std::shared_ptr<detail::Simulation> simulation_;
};

/// The seeds 1 to `count`; or, to replay a failure, just the one in the variable `TROUPE_SEED`.
std::vector<std::uint64_t> seeds(std::uint64_t count);

}  // namespace troupe
