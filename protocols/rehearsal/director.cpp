#include "rehearsal/director.hpp"

#include <algorithm>

#include "rehearsal/notes.hpp"

namespace troupe::protocols {
namespace {

template <class Item>
void insert_sorted(std::vector<Item>& items, const Item& item) {
  items.insert(std::ranges::upper_bound(items, item), item);
}

void post(std::vector<Scene::Mail>& all, const Scene::Mail& mail) {
  if (mail.from == mail.to) return insert_sorted(all, mail);
  const auto pair_of = [](const Scene::Mail& each) { return std::pair(each.to, each.from); };
  all.insert(std::ranges::upper_bound(all, pair_of(mail), {}, pair_of), mail);
}

bool is_own_act(const Edge& edge, Slot self) {
  return !is_read(edge.kind, edge.peer, self) && edge.kind != ActionKind::call_return;
}

// A count that is too low does no harm, since its role need not take part in every scope. But where
// a race has swapped two newcomers, the count is too high for one of them.
bool contradicts(const Belief& birth, const Belief& other, bool is_raced_for) {
  using Ground = Belief::Ground;
  if (birth.slot != other.slot || birth.number == other.number) return false;
  if (birth.ground == Ground::inherited) return other.ground == Ground::round;
  if (birth.ground != Ground::ancestry) return false;
  const bool is_guess = other.ground == Ground::guess || other.ground == Ground::inherited;
  return !is_guess || (is_raced_for && other.number > birth.number);
}

}  // namespace

const Scene::Player* Director::find(Who who) const {
  const auto found = std::ranges::lower_bound(scene_.players, who, {}, &Player::who);
  return found != scene_.players.end() && found->who == who ? &*found : nullptr;
}

bool Director::has_mail(Who from, Who to) const {
  return std::ranges::any_of(scene_.mail,
                             [&](const Mail& mail) { return mail.from == from && mail.to == to; });
}

bool Director::is_behind(const Mail& mail) const {
  if (&mail == scene_.mail.data() || mail.from == mail.to) return false;
  const Mail& before = *std::prev(&mail);
  return before.from == mail.from && before.to == mail.to;
}

bool Director::has_room(Who from, const Letter& letter) const {
  if (room_ == Room::any) return true;
  return std::ranges::none_of(letter.readers, [&](Who to) { return has_mail(from, to); });
}

std::uint32_t Director::births(Slot slot) const {
  return static_cast<std::uint32_t>(std::ranges::count_if(
      scene_.players, [&](const Player& player) { return player.who.slot == slot; }));
}

bool Director::is_running_child(const Mail& mail) const {
  return mail.from == mail.to && ensemble_.letter(mail.letter).kind == ActionKind::call;
}

Origin Director::origin_of(const Mail& mail) const {
  return {mail.from.number, ensemble_.letter(mail.letter).known, [this, &mail](std::uint32_t from) {
            for (Who earlier{mail.from.slot, 1}; earlier != mail.from; ++earlier.number) {
              const Player* const player = find(earlier);
              if (player == nullptr || !monitor_of(*player).finished()) return false;
              if (earlier.number >= from && has_mail(earlier, mail.to)) return false;
            }
            return true;
          }};
}

Match Director::match(const Player& reader, const Mail& mail) const {
  const Monitor& monitor = monitor_of(reader);
  const Letter& letter = ensemble_.letter(mail.letter);
  const Edge* edge = nullptr;
  if (letter.kind == ActionKind::receive) {
    edge = monitor.find(ActionKind::receive, mail.from.slot, letter.edge->label);
    if (edge == nullptr)
      edge = monitor.find(ActionKind::accept, mail.from.slot, letter.edge->label);
  } else if (letter.kind == ActionKind::call_return) {
    edge = monitor.find_return(letter.edge->call_site);
  } else {
    for (const Edge* each : monitor.allowed()) {
      if (each->kind == ActionKind::call && each->call_site == letter.edge->call_site) edge = each;
    }
  }
  if (edge == nullptr || !ensemble_.has_introductions()) return {edge};
  return monitor.match(*edge, origin_of(mail));
}

bool Director::is_never_read(const Player& reader, const Mail& mail) const {
  const Letter& letter = ensemble_.letter(mail.letter);
  const auto rules_out = [&](ActionKind kind) {
    const Monitor& monitor = monitor_of(reader);
    const Verdict verdict =
        ensemble_.has_introductions()
            ? monitor.judge(kind, mail.from.slot, letter.edge->label, origin_of(mail))
            : monitor.judge(kind, mail.from.slot, letter.edge->label);
    return verdict == Verdict::never;
  };
  return rules_out(letter.kind) &&
         (letter.kind != ActionKind::receive || rules_out(ActionKind::accept));
}

// Two incarnations that get each other's letters both go on, so no deadlock shows it.
std::optional<Fault> Director::mix_up(const Player& reader, const Mail& mail, Match where) const {
  const std::vector<Belief>& senders = ensemble_.letter(mail.letter).beliefs;
  if (senders.empty()) return std::nullopt;
  const MonitorView view(monitor_of(reader));
  for (const Belief& read : view.beliefs(*where.edge, where.round)) {
    for (const Belief& sent : senders) {
      if (contradicts(sent, read, view.is_raced_for(mail.from.slot)) ||
          contradicts(read, sent, view.is_raced_for(mail.to.slot))) {
        return Notes(ensemble_).mixed_up(mail, sent, read);
      }
    }
  }
  return std::nullopt;
}

std::optional<Fault> Director::refusal() const {
  const Notes notes(ensemble_);
  for (const Mail& mail : scene_.mail) {
    const Player* const reader = find(mail.to);
    if (reader == nullptr || mail.from == mail.to || is_behind(mail)) continue;
    const Match where = match(*reader, mail);
    if (where.edge == nullptr) {
      if (is_never_read(*reader, mail)) return notes.never_read(mail, reader);
    } else if (where.edge->signature != ensemble_.letter(mail.letter).edge->signature) {
      return notes.mistaken(mail, *where.edge);
    } else if (std::optional<Fault> mixed_up = mix_up(*reader, mail, where)) {
      return mixed_up;
    } else if (ensemble_.may_disagree() && where.edge->inspects_values) {
      if (auto fault = notes.disagreement(mail, ensemble_.claims(reader->monitor, where)))
        return fault;
    }
  }
  return std::nullopt;
}

Beat Director::beat_of(const Player& player, const Edge& edge, std::uint32_t monitor) const {
  Beat beat{scene_,
            player.who,
            {edge.peer},
            &edge,
            ensemble_.automaton(player.who.slot).link_of(edge).term};
  beat.after.players[static_cast<std::size_t>(&player - scene_.players.data())].monitor = monitor;
  return beat;
}

bool Director::add_act(const Player& player, Match where, bool is_marked,
                       std::vector<Beat>& beats) {
  const Edge& edge = *where.edge;
  Who newcomer{edge.peer};
  if (edge.kind == ActionKind::introduce) {
    newcomer.number = ensemble_.turned(player.monitor, where.round).number_for(edge);
    if (newcomer.number == 0) newcomer.number = births(edge.peer) + 1;
    if (find(newcomer) != nullptr) {
      fault_ = Notes(ensemble_).misnumbered(player.who, edge);
      return false;
    }
    if (newcomer.number > ensemble_.most_incarnations(edge.peer)) {
      cut_.push_back(edge.peer);
      return true;
    }
  }
  const auto [monitor, id] = ensemble_.act(player.monitor, where, newcomer.number, is_marked);
  if (monitor == kNone) {
    cut_.push_back(kNone);
    return false;
  }
  const Letter& letter = ensemble_.letter(id);
  if (!has_room(player.who, letter)) return false;
  Beat& beat = beats.emplace_back(beat_of(player, edge, monitor));
  beat.peer = letter.readers.empty() ? newcomer : letter.readers[0];
  beat.after.has_mark |= is_marked;
  for (const Who reader : letter.readers) post(beat.after.mail, {reader, player.who, id});
  if (edge.kind == ActionKind::call) {
    post(beat.after.mail, {player.who, player.who, id});
  } else if (edge.kind == ActionKind::introduce) {
    insert_sorted(beat.after.players, {newcomer, ensemble_.begin(newcomer, letter.known)});
  }
  return true;
}

bool Director::add_acts(const Player& player, const Edge& edge, std::size_t most_rounds,
                        std::vector<Beat>& beats) {
  const MonitorView view(monitor_of(player));
  const bool may_mark = ensemble_.may_disagree() && !scene_.has_mark && view.keeps_values(edge);
  bool is_free = true;
  for (const RoundId round : view.rounds_for(edge)) {
    if (most_rounds-- == 0) break;
    is_free &= add_act(player, {&edge, round}, false, beats);
    if (may_mark) add_act(player, {&edge, round}, true, beats);
  }
  return is_free;
}

void Director::add_read(const Player& reader, const Mail& mail, Match where,
                        std::vector<Beat>& beats) {
  const std::uint32_t monitor = ensemble_.read(reader.monitor, where, mail).monitor;
  if (monitor == kNone) return cut_.push_back(kNone);
  std::vector<Mail>& left = beats.emplace_back(beat_of(reader, *where.edge, monitor)).after.mail;
  left.erase(left.begin() + (&mail - scene_.mail.data()));
}

void Director::add_return(const Mail& call, std::vector<Beat>& beats) {
  const std::uint32_t id = ensemble_.return_of(call.letter);
  const Letter& notice = ensemble_.letter(id);
  if (!has_room(call.from, notice)) return;
  std::vector<Mail>& mail = beats.emplace_back(Beat{scene_, call.from, call.from}).after.mail;
  mail.erase(mail.begin() + (&call - scene_.mail.data()));
  post(mail, {call.from, call.from, id});
  for (const Who reader : notice.readers) post(mail, {reader, call.from, id});
}

std::vector<Beat> Director::all_beats() {
  std::vector<Beat> beats;
  cut_.clear();
  for (const Mail& mail : scene_.mail) {
    if (is_behind(mail)) continue;
    if (is_running_child(mail)) {
      add_return(mail, beats);
    } else if (const Player* const reader = find(mail.to)) {
      if (const Match where = match(*reader, mail); where.edge != nullptr)
        add_read(*reader, mail, where, beats);
    }
  }
  for (const Player& player : scene_.players) {
    for (const Edge* edge : monitor_of(player).allowed()) {
      if (is_own_act(*edge, player.who.slot)) add_acts(player, *edge, kNone, beats);
    }
  }
  return beats;
}

bool Director::add_certain(const Player& player, StateId id, std::vector<Beat>& beats) {
  const Automaton& automaton = ensemble_.automaton(player.who.slot);
  const Automaton::State& state = automaton.states[id];
  const Monitor& monitor = monitor_of(player);
  const MonitorView view(monitor);
  const Review& review = ensemble_.review(player.who.slot);
  const bool is_alone = view.has_one_token();
  for (const Edge& edge : automaton.edges_of(state)) {
    const bool is_own = is_own_act(edge, player.who.slot);
    const bool shares_peer =
        review.contended.contains(edge.peer) ||
        ((review.has_entangled_sends || ensemble_.heeds_hearsay()) && !view.stays_in_round(edge));
    const bool is_entangled = review.has_entangled_steps || (is_own && shares_peer);
    if (is_own == state.awaits || (!is_own && edge.peer != automaton.edges_of(state)[0].peer) ||
        (!is_alone && (!view.is_settled(edge) || is_entangled))) {
      return false;
    }
    // Incarnations that introduce race for the next number.
    if (edge.kind == ActionKind::introduce && player.who.number != 0 &&
        monitor.number_for(edge) == 0)
      return false;
    if (is_own && !add_acts(player, edge, is_alone ? kNone : 1, beats)) return false;
  }
  for (const Mail& mail : scene_.mail) {
    if (mail.to != player.who || is_running_child(mail)) continue;
    const Match where = match(player, mail);
    if (where.edge == nullptr || automaton.link_of(*where.edge).source != id) continue;
    if (mail.from.number != 0 && view.takes_any_incarnation(*where.edge)) return false;
    add_read(player, mail, where, beats);
    break;
  }
  return !beats.empty();
}

// A choice comes last, so that others catch up before the runs divide.
std::vector<Beat> Director::certain_beats() {
  std::vector<Beat> choice;
  for (const Player& player : scene_.players) {
    const MonitorView view(monitor_of(player));
    if (monitor_of(player).finished()) continue;
    for (const StateId state : view.open_states()) {
      std::vector<Beat> beats;
      if (!add_certain(player, state, beats)) continue;
      if (beats.size() == 1) return beats;
      if (choice.empty()) choice = std::move(beats);
    }
  }
  return choice;
}

bool Director::is_unfinished(Who who) const {
  const Player* const player = find(who);
  return (player != nullptr && !monitor_of(*player).finished()) ||
         std::ranges::any_of(scene_.mail, [&](const Mail& mail) { return mail.from == who; });
}

// Where only a bound has stopped the run, a first incarnation should still have had time to end.
std::optional<Fault> Director::deadlock() const {
  if (!std::ranges::all_of(cut_, [&](Slot slot) {
        return slot != kNone && is_unfinished({slot, 1});
      }))
    return std::nullopt;
  const Notes notes(ensemble_);
  for (const Mail& mail : scene_.mail) {
    if (mail.from != mail.to) return notes.never_read(mail, find(mail.to));
  }
  for (auto player = scene_.players.rbegin(); player != scene_.players.rend(); ++player) {
    const Monitor& monitor = monitor_of(*player);
    if (!monitor.finished() && (!monitor.at_rest() || player->who.number != 0))
      return notes.stuck(*player);
  }
  return std::nullopt;
}

}  // namespace troupe::protocols
