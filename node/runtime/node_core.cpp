#include "runtime/node_core.hpp"

#include <fmt/core.h>
#include <poll.h>

#include <algorithm>
#include <array>
#include <future>
#include <troupe/stop_signal.hpp>

#include "base/this_process.hpp"
#include "runtime/node_options.hpp"
#include "runtime/worker.hpp"

namespace troupe::detail {

NodeCore::NodeCore(NodeOptions options, std::shared_ptr<Driver> driver)
    : is_embedded_(names_no_bus(options)),
      options_(completed(std::move(options))),
      driver_(std::move(driver)),
      process_(this_process()),
      fibers_{options_.stack_kib << 10U, options_.max_fibers} {
  std::vector<std::unique_ptr<Bus>> buses;
  std::vector<Address> addresses;
  while (buses.size() < options_.threads) {
    addresses.emplace_back(buses.emplace_back(options_.connect(options_.bus))->address());
  }
  if (!is_embedded_) {
    heart_ = std::make_unique<Heart>(options_.connect(options_.bus), std::move(addresses),
                                     Heart::interval_for(options_.failure_timeout));
  }
  for (std::unique_ptr<Bus>& bus : buses) {
    workers_.push_back(std::make_unique<Worker>(*this, workers_.size(), std::move(bus)));
  }
  for (const auto& worker : workers_) worker->meet(workers_);
}

NodeCore::~NodeCore() { finish_stop(); }

void NodeCore::start_threads() {
  if (heart_) heart_->start_thread(options_.name);
  threads_.reserve(workers_.size());
  for (const auto& worker : workers_) threads_.emplace_back(*worker);
}

Worker& NodeCore::next_worker() { return *workers_[sessions_created_++ % workers_.size()]; }

Worker& NodeCore::worker_for_new_session() {
  Worker* const current = Worker::current();
  return current != nullptr && &current->node() == this ? *current : next_worker();
}

// A child of `fork` has the node's memory, but none of its threads.
bool NodeCore::is_inherited() const { return !driver_ && this_process() != process_; }

void NodeCore::refuse_if_inherited() const {
  if (!is_inherited()) return;
  throw Error("this node belongs to the process that forked this one; make a new one here");
}

bool NodeCore::post(Worker& worker, std::function<void()> action) const {
  refuse_if_inherited();
  const bool may_block = !driver_ && Worker::current() == nullptr;
  return may_block ? worker.mailbox()->post_when_room(std::move(action))
                   : worker.mailbox()->post(std::move(action));
}

// A promise that is dropped unkept, as when the worker stops first, also ends the wait.
void NodeCore::wait_for(Worker& worker,
                        const std::function<void(std::function<void()>)>& action) const {
  if (Worker::current() != nullptr) {
    throw Error("this method of Node would block a scheduler thread; use the actor's own methods");
  }
  auto promise = std::make_shared<std::promise<void>>();
  std::future<void> future = promise->get_future();
  // Not in the promise: the worker might then free it, unseen by ThreadSanitizer.
  std::exception_ptr thrown;
  post(worker, [&worker, &action, &thrown, promise = std::move(promise)] {
    worker.context().scheduler().post([&action, &thrown, promise] {
      try {
        return action([promise] { promise->set_value(); });
      } catch (...) {
        thrown = std::current_exception();
      }
      promise->set_value();
    });
  });
  if (driver_) {
    driver_->run_until(
        [&] { return future.wait_for(Duration::zero()) == std::future_status::ready; },
        std::nullopt);
  }
  try {
    future.get();
  } catch (const std::future_error&) {
    throw NodeStopped();
  }
  if (thrown) std::rethrow_exception(thrown);
}

void NodeCore::call(Worker& worker, const std::function<void()>& action) const {
  wait_for(worker, [&](const std::function<void()>& done) {
    action();
    done();
  });
}

NodeCounters NodeCore::counters_of(Worker& worker) const {
  if (has_stopped_) {
    return driver_ ? worker.read_counters() : threads_[worker.index()].last_counters();
  }
  NodeCounters counters;
  call(worker, [&] { counters = worker.read_counters(); });
  return counters;
}

void NodeCore::add(ActorType type) {
  const std::lock_guard lock(types_mutex_);
  if (std::ranges::count(types_, type.name, &HostedType::name) > 0) {
    throw Error(fmt::format("actor type {} is hosted twice", type.name));
  }
  const HostedType& hosted = types_.emplace_back(std::move(type));
  std::string refusal;
  for (const auto& worker : workers_) {
    wait_for(*worker, [&](const std::function<void()>& done) {
      try {
        worker->reception().open_for(hosted);
      } catch (...) {
        // A constructor has thrown, so no thread knows the type, and it may be hosted again.
        if (worker->index() == 0 && worker->types().find(hosted.name()) == nullptr) {
          types_.pop_back();
        }
        throw;
      }
      worker->port().sync([&refusal, done](const std::string& text) {
        refusal = text;
        done();
      });
    });
    if (!refusal.empty()) throw Error(fmt::format("cannot host {}: {}", hosted.name(), refusal));
  }
}

bool NodeCore::all_drained() const {
  return std::ranges::all_of(workers_,
                             [](const auto& worker) { return worker->shutdown().is_drained(); });
}

void NodeCore::begin_stop() {
  for (const auto& worker : workers_) {
    worker->mailbox()->post([&worker] { worker->shutdown().begin(); });
  }
}

void NodeCore::stop() {
  if (is_inherited()) return;
  Worker::current() != nullptr && !driver_ ? begin_stop() : finish_stop();
}

bool NodeCore::stop_for_good() {
  if (is_inherited()) return false;
  if (Worker::current() != nullptr && &Worker::current()->node() == this && !driver_) {
    begin_stop();
    std::thread([this] { finish_stop(); }).detach();
    return false;
  }
  finish_stop();
  return !has_left_threads_;
}

void NodeCore::finish_stop() {
  end_workers();
  if (std::this_thread::get_id() == signal_thread_id_) return;
  std::call_once(signal_thread_ended_, [&] {
    if (signal_thread_.joinable()) signal_thread_.join();
  });
}

void NodeCore::end_workers() {
  std::unique_lock lock(stop_mutex_);
  if (has_stopped_) return;
  begin_stop();
  const auto patience = options_.drain_timeout + Shutdown::kLongestAfterDraining;
  const auto deadline = std::chrono::steady_clock::now() + patience;
  has_left_threads_ = !WorkerThread::join_all(threads_, deadline);
  if (driver_) {
    const auto has_stopped = [](const auto& worker) { return worker->has_stopped(); };
    driver_->run_until([&] { return std::ranges::all_of(workers_, has_stopped); }, 2 * patience);
    for (const auto& worker : workers_) worker->tear_down();
  }
  has_stopped_ = true;
  stopped_.signal();
  if (heart_) heart_->stop();
  // This runs users' callbacks, which may call `stop` in turn.
  lock.unlock();
  for (const auto& worker : workers_) worker->mailbox()->tell_if_abandoned();
}

void NodeCore::stop_on_signal() {
  refuse_if_inherited();
  const std::lock_guard lock(stop_mutex_);
  if (signal_thread_.joinable() || has_stopped_) return;
  signal_thread_ = std::thread([this, &signal = StopSignal::instance()] {
    signal_thread_id_ = std::this_thread::get_id();
    std::array<pollfd, 2> ready = {
        {{signal.descriptor(), POLLIN, 0}, {stopped_.descriptor(), POLLIN, 0}}};
    while (poll(ready.data(), ready.size(), -1) <= 0) {
    }
    // Only a thread that waits for the workers can see that one of them is held.
    driver_ ? begin_stop() : end_workers();
  });
}

}  // namespace troupe::detail
