// Frames from several sources, well-formed or not, into the broker without its sockets.

#include <troupe/detail/log.hpp>

#include "input.hpp"
#include "src/server/switchboard.hpp"
#include "src/wire.hpp"

namespace troupe::fuzz {
namespace {

using namespace bus;

constexpr std::array<Source, 4> kSources = {{{"the first route..", "ann", 0},
                                             {"the second route.", "ann", 1},
                                             {"the third route..", "bob", 2},
                                             {"the first route..", "bob", 0}}};

class CheckingOutlet final : public Outlet {
 public:
  bool send(std::string_view route, std::string frame,
            const std::shared_ptr<Meter>& meter) override {
    const Event event = decode_event(frame);
    if (event.kind == EventKind::report) decode_report(event.message.body);
    if (event.kind == EventKind::message) {
      require(identity_of(event.message.sender) == speaker,
              "a message bears its sender's identity");
    }
    if (route == stalled_route) meter->charge(frame.size());
    return route != closed_route;
  }

  std::string_view speaker, stalled_route, closed_route;
};

void drive_broker(Input in) {
  static const KeyList keys = KeyList::parse(
      "ann " + std::string(40, '0') + "\nbob " + std::string(40, '1') + " bind=* publish=a", "");
  const BrokerLimits limits{{3, 6, 200}, 100, 2, 1000};
  const std::unique_ptr<Backend> backend = make_memory_backend(limits.quota);
  CheckingOutlet outlet;
  {
    Switchboard board(*backend, outlet, &keys, limits);
    while (!in.at_end()) {
      const std::uint8_t step = in.byte();
      const Source& source = kSources.at(step % kSources.size());
      outlet.speaker = source.identity;
      switch (step / kSources.size() % 8) {
        case 0:
          board.on_frame(source, in.chunk());
          break;
        case 1:
          outlet.stalled_route = source.route;
          break;
        case 2:
          outlet.closed_route = source.route;
          board.probe(in.byte() % kSources.size());
          board.drop_cut_off(in.byte() % 2 == 0);
          break;
        default:
          board.on_frame(source, encode_request(in.request(Verb::bye)));
      }
    }
  }
  BusReport report;
  backend->describe(report);
  require(report.exchanges.empty(), "no exchange outlasts all clients");
}

}  // namespace
}  // namespace troupe::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  troupe::log::set_level(troupe::log::Level::off);
  troupe::fuzz::drive_broker({data, size});
  return 0;
}
