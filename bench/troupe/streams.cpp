// The cases in which messages flow one way, to another process.

#include <set>

#include "Bench.hpp"
#include "stage.hpp"

namespace bench {
namespace {

template <class P>
class Tally : public troupe::Actor<Tally<P>, typename P::Sink> {
 public:
  void on(typename P::Sink& /*c*/, const typename P::Source::item& m) {
    ++items_;
    bytes_ += m.payload.size();
  }
  void on(typename P::Sink& c, typename P::Source::query /*m*/) { c.Source.total(items_, bytes_); }

 private:
  std::int64_t items_ = 0;
  std::size_t bytes_ = 0;
};

/// Timed from the first send until every sink has said what it got.
template <class P>
Sample pour(typename P::Source& c, const auto& sinks, std::int64_t sink_count,
            const Settings& settings) {
  const troupe::Bytes payload(settings.payload_bytes, 'x');
  const Stopwatch watch;
  for (std::int64_t left = settings.n; left > 0; --left) sinks.item(payload);
  sinks.query();
  std::int64_t items = 0;
  for (; sink_count > 0; --sink_count) {
    const auto total = c.template receive<typename P::Sink::total>();
    expect_count(total.items, settings.n, "messages");
    expect_count(total.size, settings.n * std::ssize(payload), "bytes");
    items += total.items;
  }
  return watch.rate(items);
}

}  // namespace

void host_sinks(troupe::Registry& registry) {
  registry.host<Tally<Stream>>("StreamSink");
  registry.host<Tally<Fanout>>("FanoutSink");
}

Sample broker_stream(const Settings& settings) {
  Sample sample;
  Stage stage(settings);
  stage.node().host("Source",
                    [&](Stream::Source& c) { sample = pour<Stream>(c, c.Sink, 1, settings); });
  stage.node()
      .create<Stream>({troupe::Player("Source", "Source").here(), {"Sink", "StreamSink"}})
      .check();
  return sample;
}

Sample fanout(const Settings& settings) {
  Sample sample;
  Stage stage(settings);
  stage.node().host("Source", [&](Fanout::Source& c) {
    sample = pour<Fanout>(c, c.Sink.all(), c.Sink.size(), settings);
  });
  const troupe::Session session = stage.node().create<Fanout>(
      {troupe::Player("Source", "Source").here(), {"Sink", "FanoutSink", settings.consumers}});
  session.check();
  std::set<std::string> connections;
  for (const troupe::ActorRef& sink : session.actors("Sink")) connections.insert(sink.address);
  sample.details["connections"] = static_cast<double>(connections.size());
  return sample;
}

}  // namespace bench
