#include <algorithm>
#include <iostream>
#include <troupe/command_line.hpp>
#include <troupe/stop_signal.hpp>
#include <unordered_map>

#include "WordCount.hpp"
#include "progress_bar.hpp"
#include "reducer.hpp"
#include "text_file.hpp"

namespace wordcount {
namespace {

using Counts = std::unordered_map<std::string, std::int64_t>;

struct Arguments {
  troupe::NodeOptions node;
  std::string path;
  std::string encoding = "UTF-8";
  std::int64_t reducers = 4;
  std::chrono::milliseconds deadline{10'000};
};

/// A send suspends while its reducer is too far behind, so the file is never read far ahead.
class Mapper : public troupe::Actor<Mapper, WordCount::Mapper> {
 public:
  Mapper(TextFile* file, std::string* fault) : file_(*file), fault_(*fault) {}

  void play(WordCount::Mapper& c) {
    ProgressBar progress(file_.size());
    for (std::int64_t dealt = 0;; ++dealt) {
      std::optional<std::string> passage;
      try {
        passage = blocking([this] { return file_.next_passage(); });
      } catch (const troupe::Error& error) {
        fault_ = error.what();
        return c.cancel(fault_);
      }
      if (!passage) return c.Reducer.all().end();
      c.Reducer[dealt % c.Reducer.size() + 1].passage(std::move(*passage));
      progress.show(file_.bytes_read());
    }
  }

 private:
  TextFile& file_;
  std::string& fault_;
};

class Aggregator : public troupe::Actor<Aggregator, WordCount::Aggregator> {
 public:
  explicit Aggregator(Counts* totals) : totals_(*totals) {}

  void on(WordCount::Aggregator& /*c*/, const WordCount::Reducer::page& m) {
    for (const auto& [word, count] : m.counts) totals_[word] += count;
  }
  void on(WordCount::Aggregator& /*c*/, WordCount::Reducer::done /*m*/) {}

 private:
  Counts& totals_;
};

void print_most_frequent_first(const Counts& totals) {
  std::vector<std::pair<std::int64_t, std::string_view>> lines;
  lines.reserve(totals.size());
  for (const auto& [word, count] : totals) lines.emplace_back(-count, word);
  std::sort(lines.begin(), lines.end());
  for (const auto& [negated, word] : lines) std::cout << word << '\t' << -negated << '\n';
  if (!std::cout.flush())
    throw troupe::Error("cannot write the counts; see that the disk has room");
}

int count_words(Arguments& arguments) {
  TextFile file(arguments.path, arguments.encoding);
  std::string fault_in_file;
  Counts totals;
  const troupe::StopSignal& stop = troupe::StopSignal::instance();
  arguments.node.bus.cancelled = [&] { return stop.raised(); };
  troupe::Node node(arguments.node);
  node.stop_on_signal();
  if (node.embedded()) host_reducer(node);
  // These two stay in this process, which has the file and the terminal.
  node.host<Mapper>("wordcount.Mapper", &file, &fault_in_file);
  node.host<Aggregator>("wordcount.Aggregator", &totals);

  troupe::Cast cast = {troupe::Player("Mapper", "wordcount.Mapper").here(),
                       {"Reducer", kReducerType, arguments.reducers},
                       troupe::Player("Aggregator", "wordcount.Aggregator").here()};
  cast.deadline = arguments.deadline;
  const troupe::Outcome outcome = node.create<WordCount>(cast).wait();
  if (!fault_in_file.empty()) throw troupe::Error(fault_in_file);
  if (outcome.failure) throw troupe::SessionFailed(*outcome.failure);
  print_most_frequent_first(totals);
  return 0;
}

}  // namespace
}  // namespace wordcount

int main(int argc, char** argv) {
  wordcount::Arguments arguments;
  troupe::CommandLine program(
      "wordcount",
      "Counts a file's words: on the nodes that host wordcount.so, or with no bus by itself");
  program.option("FILE", arguments.path, "The text, or - for standard input").required();
  program.option("--reducers", arguments.reducers, "How many actors count").between(1, 1000);
  program.option("--encoding", arguments.encoding, "That of a file with no byte-order mark");
  program.option("--deadline", arguments.deadline, "How long to wait for nodes to take the roles");
  troupe::add_node_flags(program, arguments.node);
  program.action([&] { return wordcount::count_words(arguments); });
  return program.run(argc, argv);
}
