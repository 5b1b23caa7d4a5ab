// How the checker and the monitor scale. All times are CPU time, and each is the median of five.

#include <fmt/core.h>
#include <malloc.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <ctime>
#include <random>
#include <troupe/detail/monitor.hpp>

namespace {

using namespace troupe;

constexpr int kRuns = 5;

double median(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return values[values.size() / 2];
}

std::string master_of(int workers) {
  std::string roles, jobs, results;
  for (int worker = 1; worker <= workers; ++worker) {
    roles += fmt::format(", role W{}", worker);
    jobs += fmt::format("job() from M to W{};\n", worker);
    results += fmt::format("result() from W{} to M;\n", worker);
  }
  return fmt::format("global protocol P(role M{}) {{ rec L {{\n{}{}continue L; }} }}", roles, jobs,
                     results);
}

std::string sequence_of(int messages) {
  std::string text = "global protocol P(role A, role B) {\n";
  for (int at = 0; at < messages; ++at)
    text += fmt::format("m{}() from {};\n", at, at % 2 == 0 ? "A to B" : "B to A");
  return text + "}";
}

/// What `troupe check` does, in a process of its own so that its peak memory can be read.
void measure_check(const std::string& name, std::string (*source)(int), int size) {
  std::vector<double> milliseconds, megabytes;
  for (int run = 0; run < kRuns; ++run) {
    const pid_t child = fork();
    if (child == 0) _exit(Protocol::parse_all({{"P.scr", source(size)}}).size() == 1 ? 0 : 1);
    int status = 0;
    rusage usage{};
    if (wait4(child, &status, 0, &usage) != child || status != 0)
      throw Error("the check failed for " + name);
    const auto of = [](timeval time) {
      return static_cast<double>(time.tv_sec) * 1e3 + static_cast<double>(time.tv_usec) / 1e3;
    };
    milliseconds.push_back(of(usage.ru_utime) + of(usage.ru_stime));
    megabytes.push_back(static_cast<double>(usage.ru_maxrss) / 1024);
  }
  fmt::print("check {:>7} {:<9} {:8.1f} ms {:7.1f} MiB\n", size, name, median(milliseconds),
             median(megabytes));
}

std::size_t heap_bytes() { return mallinfo2().uordblks + mallinfo2().hblkhd; }

/// The master of the paper's KFork, sending to workers in random order.
void measure_monitor(std::int64_t workers) {
  constexpr std::size_t kSteps = 5'000'000, kOrder = 4096;
  const Protocol protocol = Protocol::parse({{"KFork.scr", R"(
    global protocol KFork(role M, role W[1..K]) {
      par[i:1..K] {
        rec L { choice at M { data(int) from M to W[i]; continue L; } or { end() from M to W[i]; } }
      }
    })"}},
                                            "KFork");
  const auto instance = protocol.instance({{"K", workers}});
  const std::size_t at_start = heap_bytes();
  const protocols::Machine& machine = instance->machine(0);
  const std::size_t with_machine = heap_bytes();
  protocols::Monitor monitor(machine);
  const std::size_t with_monitor = heap_bytes();

  std::mt19937 random(1);
  std::vector<protocols::Slot> order(kOrder);
  for (protocols::Slot& slot : order)
    slot = instance->first_slot(1) + random() % instance->member_count(1);
  const protocols::LabelId data = protocol.outline().find_label("data");
  std::vector<double> nanoseconds;
  for (int run = 0; run < kRuns; ++run) {
    const std::clock_t start = std::clock();
    for (std::size_t step = 0; step < kSteps; ++step) {
      const protocols::Edge* const edge =
          monitor.find(protocols::ActionKind::send, order[step % kOrder], data);
      if (edge == nullptr) throw Error("the monitor refused a legal step");
      monitor.advance(*edge);
    }
    nanoseconds.push_back(static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC * 1e9 /
                          kSteps);
  }
  fmt::print(
      "KFork K={:<6} {:6.1f} ns a step {:9} bytes a monitor {:9} bytes in the shared machine\n",
      workers, median(nanoseconds), with_monitor - with_machine, with_machine - at_start);
}

}  // namespace

int main() {
  for (const int workers : {8, 12, 32}) measure_check("workers", master_of, workers);
  for (const int messages : {10'000, 100'000}) measure_check("messages", sequence_of, messages);
  for (const int workers : {2, 100, 1'000, 10'000}) measure_monitor(workers);
}
