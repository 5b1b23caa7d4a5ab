#pragma once

#include <list>
#include <map>

#include "Chat.hpp"

namespace chat {

inline constexpr const char* kServerType = "chat.Server";

/// Keeps all the rooms. It plays a Visit for each person, and a short session for each request.
class Server : public troupe::Actor<Server, Visit::Server, Talk::Server, Moderate::Server> {
 public:
  /// Takes part in Talk only with a member, and in Moderate only with a moderator.
  bool join(const troupe::Invitation& invitation) override;

  void on(Visit::Server& c, const Visit::Guest::enter& m);

  void start(Talk::Server& /*c*/, const std::string& /*ticket*/) {}
  void on(Talk::Server& c, const Talk::Member::say& m);
  void on(Talk::Server& c, Talk::Member::who m);
  void on(Talk::Server& c, Talk::Member::rooms m);
  void on(Talk::Server& c, Talk::Member::leave m);

  void start(Moderate::Server& /*c*/, const std::string& /*ticket*/) {}
  void on(Moderate::Server& c, const Moderate::Moderator::kick& m);
  void on(Moderate::Server& c, const Moderate::Moderator::promote& m);
  void on(Moderate::Server& c, const Moderate::Moderator::topic& m);

  void failed(troupe::Role& role, const troupe::Failure& failure) override;
  void stopping() override;

 private:
  struct Room;

  struct Person {
    std::string name;
    std::string ticket;
    troupe::SessionId visit;
    Room* room = nullptr;
    bool is_moderator = false;
    /// Messages that wait for this person's terminal to catch up.
    std::shared_ptr<std::size_t> backlog = std::make_shared<std::size_t>();
  };

  struct Room {
    std::string name;
    std::string topic;
    /// In the order in which they came.
    std::list<Person> people;

    Person* find(const std::string& person);
  };

  [[nodiscard]] std::string why_not_admit(const std::string& room, const std::string& name);
  /// Replies with what `answer` makes of the person who showed the ticket.
  void serve(const troupe::Role& role, const auto& asker, const auto& answer);
  void tell(const Person& person, std::function<void(Visit::Server&)> send);
  void announce(const Room& room, const std::string& text);
  void dismiss(Person& person, const std::string& reason, const std::string& news);
  void cut_off(troupe::SessionId visit);
  void remove(Person& person, const std::string& news);

  std::map<std::string, Room> rooms_;
  std::map<std::string, Person*> by_ticket_;
  std::map<troupe::SessionId, Person*> by_visit_;
};

void host_server(troupe::Registry& registry);

}  // namespace chat
