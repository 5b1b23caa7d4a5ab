// Five of Savina's programs, with the sizes and results of examples/savina.

#include <atomic>
#include <cmath>
#include <random>

#include "peers/caf/system.hpp"

namespace bench {
namespace {

using Count = std::int64_t;
using Result = std::atomic<Count>;
using Stop = caf::atom_constant<caf::atom("stop")>;
using Ping = caf::atom_constant<caf::atom("ping")>;
using Pong = caf::atom_constant<caf::atom("pong")>;
using Hungry = caf::atom_constant<caf::atom("hungry")>;
using Sated = caf::atom_constant<caf::atom("sated")>;

caf::behavior ring_member(Self* self, Result* hops) {
  struct State {
    caf::actor next;
    Count hops = 0;
  };
  const auto state = std::make_shared<State>();
  const auto stop = [=](int others) {
    if (others > 0) self->send(state->next, Stop::value, others - 1);
    *hops += state->hops;
    self->quit();
  };
  return {[=](Count left, int size) {
            if (left == 0) return stop(size - 1);
            ++state->hops;
            self->send(state->next, left - 1, size);
          },
          [=](Stop, int others) { stop(others); },
          [=](const caf::actor& next) { state->next = next; }};
}

void ring(caf::actor_system& system, Count hops, Result& result) {
  constexpr int kSize = 100;
  std::vector<caf::actor> members(kSize);
  for (caf::actor& member : members) member = system.spawn(ring_member, &result);
  for (int index = 0; index < kSize; ++index)
    anon_send(members[index], members[(index + 1) % kSize]);
  anon_send(members[0], hops, kSize);
}

caf::behavior fibonacci_actor(Self* self, const caf::actor& parent) {
  return {[self, parent, first = Count{0}](Pong, Count part) mutable {
            if (first == 0) {
              first = part;
              return;
            }
            self->send(parent, Pong::value, first + part);
            self->quit();
          },
          [self, parent](Count n) {
            if (n <= 2) {
              self->send(parent, Pong::value, Count{1});
              return self->quit();
            }
            for (const Count smaller : {n - 1, n - 2}) {
              self->send(self->spawn<caf::lazy_init>(fibonacci_actor, self), smaller);
            }
          }};
}

void fibonacci(caf::actor_system& system, Count n, Result& result) {
  const caf::actor root = system.spawn(
      [&result]() -> caf::behavior { return {[&result](Pong, Count value) { result = value; }}; });
  anon_send(system.spawn(fibonacci_actor, root), n);
}

caf::behavior kfork_worker(Self* self, Count expected, Result* total) {
  return {[=, handled = Count{0}](double angle) mutable {
    const double sine = std::sin(angle);
    handled += sine * sine <= 1 ? 1 : 0;
    if (handled < expected) return;
    *total += handled;
    self->quit();
  }};
}

// The master yields now and then, so that the mailboxes stay in the cache.
void kfork(caf::actor_system& system, Count messages, Result& result) {
  constexpr Count kRoundsPerTurn = 100;
  std::vector<caf::actor> workers(60);
  for (caf::actor& worker : workers) worker = system.spawn(kfork_worker, messages, &result);
  const caf::actor master = system.spawn([=](Self* self) -> caf::behavior {
    return {[=](Count round) {
      for (const Count end = std::min(round + kRoundsPerTurn, messages); round < end; ++round) {
        for (const caf::actor& worker : workers) self->anon_send(worker, 37.2 + double(round));
      }
      if (round < messages) self->send(self, round);
    }};
  });
  anon_send(master, Count{0});
}

caf::behavior big_member(Self* self, int id, Count pings, const caf::actor& sink) {
  struct State {
    std::vector<caf::actor> peers;
    std::minstd_rand random;
    int awaited = 0;
    Count pongs = 0;
  };
  const auto state = std::make_shared<State>();
  state->random.seed(id + 1);
  const auto ping = [=] {
    const std::size_t size = state->peers.size();
    state->awaited = static_cast<int>((id + 1 + state->random() % (size - 1)) % size);
    self->send(state->peers[state->awaited], Ping::value);
  };
  return {[=](Ping) { return caf::make_message(Pong::value, id); },
          [=](Pong, int sender) {
            if (sender != state->awaited) return self->send(sink, state->pongs);
            ++state->pongs < pings ? ping() : self->send(sink, state->pongs);
          },
          [=](const std::vector<caf::actor>& peers) {
            state->peers = peers;
            ping();
          },
          [=](Stop) { self->quit(); }};
}

void big(caf::actor_system& system, Count pings, Result& result) {
  system.spawn([pings, &result](Self* self) -> caf::behavior {
    std::vector<caf::actor> members;
    for (int id = 0; id < 120; ++id) members.push_back(self->spawn(big_member, id, pings, self));
    for (const caf::actor& member : members) self->send(member, members);
    return {[self, members, &result, finished = std::size_t{0}](Count pongs) mutable {
      result += pongs;
      if (++finished < members.size()) return;
      for (const caf::actor& member : members) self->send(member, Stop::value);
      self->quit();
    }};
  });
}

constexpr int kPhilosophers = 20;

caf::behavior arbitrator(Self* /*self*/) {
  const auto taken = std::make_shared<std::array<bool, kPhilosophers>>();
  const auto set_forks = [=](int seat, bool value) {
    (*taken)[seat] = (*taken)[(seat + 1) % kPhilosophers] = value;
  };
  return {[=](Hungry, int seat) {
            const bool are_free = !(*taken)[seat] && !(*taken)[(seat + 1) % kPhilosophers];
            if (are_free) set_forks(seat, true);
            return are_free;
          },
          [=](Sated, int seat) { set_forks(seat, false); }};
}

caf::behavior philosopher(Self* self, int seat, Count meals, const caf::actor& table,
                          Result* total) {
  self->send(table, Hungry::value, seat);
  return {[=, eaten = Count{0}](bool granted) mutable {
    if (granted) {
      ++eaten;
      self->anon_send(table, Sated::value, seat);
    }
    if (eaten < meals) return self->send(table, Hungry::value, seat);
    *total += eaten;
    self->quit();
  }};
}

void philosophers(caf::actor_system& system, Count meals, Result& result) {
  const caf::actor table = system.spawn(arbitrator);
  for (int seat = 0; seat < kPhilosophers; ++seat) {
    system.spawn(philosopher, seat, meals, table, &result);
  }
}

template <void (*start)(caf::actor_system&, Count, Result&)>
void run_to_end(const Flags& flags) {
  Result result = 0;
  Config config(flags);
  caf::actor_system system(config);
  start(system, flags.n(), result);
  system.await_all_actors_done();
  std::cout << "result: " << result << std::endl;
  // The whole process is timed, and CAF's shutdown sleeps for longer than some programs take.
  _exit(0);
}

}  // namespace

PeerCases savina_cases() {
  return {{"ring", run_to_end<ring>},
          {"fibonacci", run_to_end<fibonacci>},
          {"kfork", run_to_end<kfork>},
          {"big", run_to_end<big>},
          {"philosophers", run_to_end<philosophers>}};
}

}  // namespace bench
