#include "client.hpp"

#include <cstdio>

#include "server.hpp"

namespace chat {
namespace {

constexpr const char* kInNoRoom = "! you are in no room; type /join ROOM";

class Guest : public troupe::Actor<Guest, Visit::Guest> {
 public:
  explicit Guest(std::promise<Admission>* admission) : admission_(std::move(*admission)) {}

  void start(Visit::Guest& c, const std::string& room, const std::string& name) {
    c.Server.enter(room, name);
  }
  void on(Visit::Guest& /*c*/, const Visit::Server::refused& m) {
    admission_.set_value({"", m.reason});
  }
  void on(Visit::Guest& /*c*/, const Visit::Server::welcome& m) {
    admission_.set_value({m.ticket, ""});
  }

  void on(Visit::Guest& /*c*/, const Visit::Server::said& m) {
    show("<" + m.speaker + "> " + m.text);
  }
  void on(Visit::Guest& /*c*/, const Visit::Server::notice& m) { show("* " + m.text); }
  void on(Visit::Guest& /*c*/, const Visit::Server::goodbye& m) { show("* " + m.reason); }

 private:
  std::promise<Admission> admission_;
};

void show_answer(const std::string& answer) {
  if (!answer.empty()) show("* " + answer);
}

void play_member(Talk::Member& c, const std::string& request, const std::string& text) {
  if (request == "say") c.Server.say(text);
  if (request == "who") c.Server.who();
  if (request == "rooms") c.Server.rooms();
  if (request == "leave") c.Server.leave();
  show_answer(c.receive<Talk::Server::reply>().answer);
}

void play_moderator(Moderate::Moderator& c, const std::string& request, const std::string& text) {
  if (request == "kick") c.Server.kick(text);
  if (request == "promote") c.Server.promote(text);
  if (request == "topic") c.Server.topic(text);
  show_answer(c.receive<Moderate::Server::reply>().answer);
}

}  // namespace

void show(std::string_view line) {
  std::string safe;
  unsigned char before = 0;
  for (const unsigned char byte : line) {
    // UTF-8 writes the controls from U+0080 to U+009F as 0xC2 and one more byte.
    const bool is_wide_control = before == 0xC2 && byte >= 0x80 && byte <= 0x9F;
    if (is_wide_control) safe.pop_back();
    const bool is_control = is_wide_control || (byte < ' ' && byte != '\t') || byte == 0x7F;
    safe += is_control ? '?' : static_cast<char>(byte);
    before = byte;
  }
  std::puts(safe.c_str());
  std::fflush(stdout);
}

Client::Client(troupe::Node& node, std::string name, std::chrono::milliseconds deadline,
               std::function<void()> on_lost)
    : node_(node), name_(std::move(name)), deadline_(deadline), on_lost_(std::move(on_lost)) {
  node.host<Guest>("chat.Guest", &next_admission_);
  node.host("chat.Member", play_member);
  node.host("chat.Moderator", play_moderator);
}

std::optional<std::string> Client::enter(const std::string& room) {
  next_admission_ = {};
  std::future<Admission> answer = next_admission_.get_future();
  troupe::Cast cast = {troupe::Player("Guest", "chat.Guest").with(room, name_).here(),
                       {"Server", kServerType}};
  cast.deadline = deadline_;
  const troupe::Session visit = node_.create<Visit>(cast);
  visit.wait_started();
  Admission admission;
  try {
    admission = answer.get();
  } catch (const std::future_error&) {
    // The guest went with no answer, so its session has failed.
    visit.check();
  }
  if (admission.ticket.empty()) return admission.refusal;
  leave();
  stay_ = {visit, admission.ticket};
  visit.then([on_lost = on_lost_](const troupe::Outcome& outcome) {
    if (!outcome.ok()) on_lost();
  });
  return std::nullopt;
}

void Client::leave() {
  if (!is_in_room()) return;
  ask(Talk::protocol(), troupe::Player("Member", "chat.Member").with("leave", ""));
  std::exchange(stay_, std::nullopt)->visit.check();
}

void Client::talk(const std::string& request, const std::string& text) {
  troupe::Player member = troupe::Player("Member", "chat.Member").with(request, text);
  if (!is_in_room() || !ask(Talk::protocol(), std::move(member))) show(kInNoRoom);
}

void Client::moderate(const std::string& request, const std::string& text) {
  if (!is_in_room()) return show(kInNoRoom);
  troupe::Player moderator = troupe::Player("Moderator", "chat.Moderator").with(request, text);
  if (ask(Moderate::protocol(), std::move(moderator))) return;
  show("! refused: /" + request + " needs the Moderator role; ask a moderator to /promote you");
}

bool Client::is_in_room() {
  if (stay_ && stay_->visit.wait_for({})) std::exchange(stay_, std::nullopt)->visit.check();
  return stay_.has_value();
}

// An existing actor is asked once, so a refusal comes back at once.
bool Client::ask(const troupe::Protocol& protocol, troupe::Player asker) {
  troupe::Cast cast = {std::move(asker).here(),
                       troupe::Player("Server", stay_->visit.actor("Server")).with(stay_->ticket)};
  cast.deadline = deadline_;
  const troupe::Outcome outcome = node_.create(protocol, cast).wait();
  if (outcome.ok()) return true;
  const troupe::Failure& failure = *outcome.failure;
  if (failure.cause == troupe::Failure::Cause::not_cast && failure.message.ends_with("declined"))
    return false;
  throw troupe::SessionFailed(failure);
}

}  // namespace chat
