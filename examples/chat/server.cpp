#include "server.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>

namespace chat {
namespace {

constexpr std::size_t kLongestName = 32;
constexpr std::size_t kMostPeopleInRoom = 1000;
constexpr std::size_t kMostRooms = 10'000;
constexpr std::size_t kLongestBacklog = 1000;

bool is_name(const std::string& text) {
  const auto is_blank = [](unsigned char letter) { return letter <= ' ' || letter == 0x7F; };
  return !text.empty() && text.size() <= kLongestName &&
         std::none_of(text.begin(), text.end(), is_blank);
}

std::string new_ticket() {
  std::array<std::uint64_t, 2> secret{};
  if (getentropy(secret.data(), sizeof secret) != 0)
    throw troupe::Error("no randomness is to be had");
  return fmt::format("{:016x}{:016x}", secret[0], secret[1]);
}

}  // namespace

Server::Person* Server::Room::find(const std::string& person) {
  for (Person& each : people) {
    if (each.name == person) return &each;
  }
  return nullptr;
}

bool Server::join(const troupe::Invitation& invitation) {
  if (invitation.protocol == "Visit") return true;
  const auto holder = by_ticket_.find(invitation.arguments().at(0).as_string());
  if (holder == by_ticket_.end()) return false;
  return invitation.protocol == "Talk" || holder->second->is_moderator;
}

std::string Server::why_not_admit(const std::string& room, const std::string& name) {
  if (!is_name(room) || !is_name(name)) {
    return fmt::format("the name of a person or a room is one word of up to {} bytes",
                       kLongestName);
  }
  const auto found = rooms_.find(room);
  if (found == rooms_.end()) {
    return rooms_.size() < kMostRooms ? "" : "there are too many rooms; join one that exists";
  }
  if (found->second.find(name) != nullptr) {
    return fmt::format("the name {} is taken in {}; choose another", name, room);
  }
  return found->second.people.size() < kMostPeopleInRoom ? "" : room + " is full; try later";
}

void Server::on(Visit::Server& c, const Visit::Guest::enter& m) {
  const std::string refusal = why_not_admit(m.room, m.name);
  if (!refusal.empty()) return c.Guest.refused(refusal);
  const std::string ticket = new_ticket();
  Room& room = rooms_[m.room];
  room.name = m.room;
  const bool is_first = room.people.empty();
  Person& person = room.people.emplace_back(Person{m.name, ticket, c.session(), &room, is_first});
  by_ticket_[ticket] = by_visit_[c.session()] = &person;

  // From here on this role sends only when another one makes it, by `tell`.
  c.defer_always();
  tell(person, [ticket](auto& visit) { visit.Guest.welcome(ticket); });
  announce(room,
           fmt::format("{} {} {}", m.name, is_first ? "opened and moderates" : "joined", m.room));
  if (room.topic.empty()) return;
  tell(person, [topic = room.topic](auto& visit) { visit.Guest.notice("the topic is: " + topic); });
}

// The person may have been kicked since `join` let the session start.
void Server::serve(const troupe::Role& role, const auto& asker, const auto& answer) {
  const auto holder = by_ticket_.find(role.arguments()[0].as_string());
  asker.reply(holder != by_ticket_.end() ? answer(*holder->second) : "you have left the room");
}

void Server::on(Talk::Server& c, const Talk::Member::say& m) {
  serve(c, c.Member, [&](const Person& speaker) {
    for (const Person& listener : speaker.room->people) {
      if (&listener == &speaker) continue;
      tell(listener, [m, name = speaker.name](auto& visit) { visit.Guest.said(name, m.text); });
    }
    return std::string();
  });
}

void Server::on(Talk::Server& c, Talk::Member::who /*m*/) {
  serve(c, c.Member, [](const Person& asker) {
    std::string list = "in " + asker.room->name + ":";
    for (const Person& person : asker.room->people) {
      list += (person.is_moderator ? " @" : " ") + person.name;
    }
    return list;
  });
}

void Server::on(Talk::Server& c, Talk::Member::rooms /*m*/) {
  std::string list = "rooms:";
  for (const auto& [name, room] : rooms_) list += fmt::format(" {}({})", name, room.people.size());
  c.Member.reply(list);
}

void Server::on(Talk::Server& c, Talk::Member::leave /*m*/) {
  serve(c, c.Member, [&](Person& person) {
    dismiss(person, "you left " + person.room->name, person.name + " left");
    return std::string();
  });
}

void Server::on(Moderate::Server& c, const Moderate::Moderator::kick& m) {
  serve(c, c.Moderator, [&](const Person& moderator) {
    Person* const person = moderator.room->find(m.name);
    if (person == nullptr) return "there is no " + m.name + " here; see /who";
    dismiss(*person, fmt::format("{} kicked you out of {}", moderator.name, moderator.room->name),
            fmt::format("{} kicked {} out", moderator.name, m.name));
    return std::string();
  });
}

void Server::on(Moderate::Server& c, const Moderate::Moderator::promote& m) {
  serve(c, c.Moderator, [&](const Person& moderator) {
    Person* const person = moderator.room->find(m.name);
    if (person == nullptr) return "there is no " + m.name + " here; see /who";
    person->is_moderator = true;
    announce(*moderator.room, fmt::format("{} made {} a moderator", moderator.name, m.name));
    return std::string();
  });
}

void Server::on(Moderate::Server& c, const Moderate::Moderator::topic& m) {
  serve(c, c.Moderator, [&](const Person& moderator) {
    moderator.room->topic = m.text;
    announce(*moderator.room, fmt::format("{} set the topic: {}", moderator.name, m.text));
    return std::string();
  });
}

void Server::failed(troupe::Role& role, const troupe::Failure& /*failure*/) {
  cut_off(role.session());
}

void Server::cut_off(troupe::SessionId visit) {
  const auto visitor = by_visit_.find(visit);
  if (visitor != by_visit_.end()) remove(*visitor->second, visitor->second->name + " was cut off");
}

void Server::stopping() {
  for (const auto& [visit, person] : by_visit_) {
    become<Visit::Server>(visit, [](auto& c) { c.cancel("the server is shutting down"); });
  }
}

// Each Visit sends in its own turn, so one terminal that does not read holds up nobody else.
void Server::tell(const Person& person, std::function<void(Visit::Server&)> send) {
  if (++*person.backlog == kLongestBacklog) {
    become<Visit::Server>(person.visit, [this](auto& c) {
      // At once, since `failed` comes only when the stuck end has heard of the cancellation.
      cut_off(c.session());
      c.cancel("the terminal fell too far behind");
    });
  }
  become_when_ready<Visit::Server>(
      person.visit, [send = std::move(send), backlog = person.backlog](Visit::Server& c) {
        send(c);
        --*backlog;
      });
}

void Server::announce(const Room& room, const std::string& text) {
  for (const Person& person : room.people) {
    tell(person, [text](auto& visit) { visit.Guest.notice(text); });
  }
}

void Server::dismiss(Person& person, const std::string& reason, const std::string& news) {
  tell(person, [reason](auto& visit) { visit.Guest.goodbye(reason); });
  remove(person, news);
}

void Server::remove(Person& person, const std::string& news) {
  Room& room = *person.room;
  by_ticket_.erase(person.ticket);
  by_visit_.erase(person.visit);
  room.people.remove_if([&](const Person& each) { return &each == &person; });
  if (room.people.empty()) {
    rooms_.erase(rooms_.find(room.name));
    return;
  }
  announce(room, news);
  if (std::any_of(room.people.begin(), room.people.end(), std::mem_fn(&Person::is_moderator)))
    return;
  room.people.front().is_moderator = true;
  announce(room, room.people.front().name + " is now the moderator");
}

void host_server(troupe::Registry& registry) { registry.host_one_per_node<Server>(kServerType); }

}  // namespace chat

TROUPE_LIBRARY(chat::host_server)
