#include "session/node_core.hpp"

#include <fmt/core.h>
#include <poll.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <future>
#include <troupe/detail/log.hpp>
#include <troupe/stop_signal.hpp>

#include "inspect/inspector.hpp"
#include "session/role_state.hpp"
#include "session/worker.hpp"

namespace troupe::detail {
namespace {

bool names_no_bus(const NodeOptions& options) {
  return options.bus.url == "local://" || (options.bus.url.empty() && !options.connect);
}

std::size_t usable_cores() {
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) != 0) return 1;
  return static_cast<std::size_t>(CPU_COUNT(&cores));
}

NodeOptions with_defaults(NodeOptions options) {
  if (options.clock == nullptr) options.clock = &system_clock();
  if (options.random == nullptr) options.random = &system_random();
  if (options.threads == 0) options.threads = usable_cores();
  if (options.stack_kib < 32) throw Error("a fiber's stack needs 32 KiB at least");
  if (options.name.empty()) {
    std::array<char, 65> host{};
    gethostname(host.data(), host.size() - 1);
    options.name = fmt::format("{}-{}", host.data(), getpid());
  }
  if (names_no_bus(options))
    options.bus.url = fmt::format("local://node-{:x}", system_random().next());
  if (!options.connect) options.connect = [](const BusOptions& bus) { return connect(bus); };
  return options;
}

}  // namespace

NodeCore::NodeCore(NodeOptions given, std::shared_ptr<Driver> driver)
    : is_embedded(names_no_bus(given)),
      options(with_defaults(std::move(given))),
      driver(std::move(driver)) {
  fibers.stack_bytes = options.stack_kib << 10U;
  fibers.limit = options.max_fibers;
  for (std::size_t index = 0; index < options.threads; ++index) {
    workers.push_back(std::make_unique<Worker>(*this, index, options.connect(options.bus)));
  }
  if (!is_embedded)
    heart = std::make_unique<Heart>(options.connect(options.bus), heartbeat_interval(options));
  connect_workers();
  if (this->driver) return;
  if (!is_embedded && options.inspectable) {
    for (const auto& worker : workers) attach_inspector(*worker);
  }
  if (heart) heart->start_thread();
  for (const auto& worker : workers) threads_.emplace_back([&worker] { worker->run(); });
}

NodeCore::~NodeCore() { stop(); }

void NodeCore::connect_workers() {
  for (const auto& from : workers) {
    if (heart) from->transport.set_heart(*heart);
    for (const auto& to : workers) {
      if (from == to) continue;
      Shortcut& shortcut = shortcuts_.emplace_back();
      shortcut.deliver = [&shortcut, &from = *from, &to = *to](std::string records) {
        to.mailbox->post([&shortcut, &from, &to, records = std::move(records)] {
          shortcut.backlog_bytes -= records.size();
          to.transport.receive_records(to.transport.peer(from.transport.address()), records);
        });
      };
      from->transport.add_shortcut(to->transport.address(), shortcut);
    }
  }
}

Worker& NodeCore::next_worker() { return *workers[sessions_created_++ % workers.size()]; }

Peer* NodeCore::sibling(Worker& from, std::size_t to) const {
  return to == from.index ? nullptr : &from.transport.peer(workers[to]->transport.address());
}

bool NodeCore::post(Worker& worker, std::function<void()> action) const {
  const bool may_block = !driver && Worker::current() == nullptr;
  return may_block ? worker.mailbox->post_when_room(std::move(action))
                   : worker.mailbox->post(std::move(action));
}

// A promise that is dropped unkept, as when the worker stops first, also ends the wait.
void NodeCore::wait_for(Worker& worker,
                        const std::function<void(std::function<void()>)>& action) const {
  if (Worker::current() != nullptr) {
    throw Error("this method of Node would block a scheduler thread; use the actor's own methods");
  }
  auto promise = std::make_shared<std::promise<void>>();
  std::future<void> future = promise->get_future();
  post(worker, [&worker, &action, promise = std::move(promise)] {
    worker.scheduler.post([&action, promise] {
      try {
        action([promise] { promise->set_value(); });
      } catch (...) {
        promise->set_exception(std::current_exception());
      }
    });
  });
  if (driver) {
    driver->run_until(
        [&] { return future.wait_for(Duration::zero()) == std::future_status::ready; },
        std::nullopt);
  }
  try {
    future.get();
  } catch (const std::future_error&) {
    throw NodeStopped();
  }
}

void NodeCore::call(Worker& worker, const std::function<void()>& action) const {
  wait_for(worker, [&](const std::function<void()>& done) {
    action();
    done();
  });
}

void NodeCore::add(ActorType type) {
  constexpr std::size_t kLongestTypeName = 100;
  const auto is_plain = [](unsigned char letter) {
    return std::isalnum(letter) != 0 || letter == '_' || letter == '-' || letter == '.';
  };
  if (type.name.empty() || type.name.size() > kLongestTypeName ||
      !std::all_of(type.name.begin(), type.name.end(), is_plain)) {
    throw Error(
        fmt::format("'{:.200}' cannot name an actor type; use up to {} letters, digits, _, - and .",
                    type.name, kLongestTypeName));
  }
  const std::lock_guard lock(mutex_);
  for (const HostedType& known : types_) {
    if (known.name == type.name)
      throw Error(fmt::format("actor type {} is hosted twice", type.name));
  }
  const HostedType& hosted = types_.emplace_back(std::move(type));
  std::string refusal;
  for (const auto& worker : workers) {
    wait_for(*worker, [&](const std::function<void()>& done) {
      worker->hosting.add(hosted);
      worker->transport.sync([&refusal, done](const std::string& text) {
        refusal = text;
        done();
      });
    });
    if (!refusal.empty()) throw Error(fmt::format("cannot host {}: {}", hosted.name, refusal));
  }
}

void NodeCore::run_blocking(Worker& worker, const std::function<void()>& work) {
  if (driver) return work();
  const auto task = std::make_shared<std::packaged_task<void()>>(work);
  std::future<void> result = task->get_future();
  const auto signal = std::make_shared<Signal>();
  blocking_pool_.submit(
      [task, resume = worker.continuation([&worker, signal] { worker.scheduler.wake(*signal); })] {
        (*task)();
        resume();
      });
  const auto noted = worker.note_wait(std::nullopt);
  try {
    worker.scheduler.wait(*signal);
  } catch (...) {
    // The work refers to this fiber's stack, so it must end before the stack unwinds.
    result.wait();
    throw;
  }
  result.get();
}

bool NodeCore::all_drained() const {
  return std::all_of(workers.begin(), workers.end(),
                     [](const auto& worker) { return worker->drained.load(); });
}

void NodeCore::begin_stop() {
  for (const auto& worker : workers) worker->mailbox->post([&worker] { worker->begin_stop(); });
}

void NodeCore::stop() {
  if (Worker::current() != nullptr && !driver) return begin_stop();
  const std::lock_guard lock(stop_mutex_);
  if (has_stopped_) return;
  begin_stop();
  for (std::thread& thread : threads_) thread.join();
  if (driver) {
    const auto has_stopped = [](const auto& worker) { return worker->has_stopped(); };
    driver->run_until([&] { return std::all_of(workers.begin(), workers.end(), has_stopped); },
                      options.drain_timeout + std::chrono::seconds(5));
    for (const auto& worker : workers) worker->tear_down();
  }
  has_stopped_ = true;
  stopped_.signal();
  if (signal_thread_.joinable()) signal_thread_.join();
  if (heart) heart->stop();
}

void NodeCore::stop_on_signal() {
  const std::lock_guard lock(stop_mutex_);
  if (signal_thread_.joinable() || has_stopped_) return;
  signal_thread_ = std::thread([this, &signal = StopSignal::instance()] {
    std::array<pollfd, 2> ready = {
        {{signal.descriptor(), POLLIN, 0}, {stopped_.descriptor(), POLLIN, 0}}};
    while (poll(ready.data(), ready.size(), -1) <= 0) {
    }
    begin_stop();
  });
}

}  // namespace troupe::detail
