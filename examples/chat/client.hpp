#pragma once

#include <future>
#include <troupe/node.hpp>

namespace chat {

/// Prints a line whole, from any thread, with nothing in it that a terminal would obey.
void show(std::string_view line);

/// A ticket, or else the server's reason to give none.
struct Admission {
  std::string ticket;
  std::string refusal;
};

/// One person's side of the chat. Each method waits for the server's answer and prints it, and
/// throws SessionFailed if the server is lost.
class Client {
 public:
  /// `on_lost` is called, on another thread, as soon as a visit fails.
  Client(troupe::Node& node, std::string name, std::chrono::milliseconds deadline,
         std::function<void()> on_lost);

  /// Moves to the room, or stays and returns why the server refused.
  [[nodiscard]] std::optional<std::string> enter(const std::string& room);
  void leave();
  /// Sends `say`, `who` or `rooms`.
  void talk(const std::string& request, const std::string& text);
  /// Sends `kick`, `promote` or `topic`, if the server lets this person be a Moderator.
  void moderate(const std::string& request, const std::string& text);

 private:
  struct Stay {
    troupe::Session visit;
    std::string ticket;
  };

  bool is_in_room();
  /// Returns false if the server's `join` declined.
  bool ask(const troupe::Protocol& protocol, troupe::Player asker);

  troupe::Node& node_;
  std::string name_;
  std::chrono::milliseconds deadline_;
  std::function<void()> on_lost_;
  std::promise<Admission> next_admission_;
  std::optional<Stay> stay_;
};

}  // namespace chat
