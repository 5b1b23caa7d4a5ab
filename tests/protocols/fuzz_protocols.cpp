// Any text must load or be refused with diagnostics, and what loads must project to a file that
// gives the same machine. docs/language.md says how to run it.

#include <cstdio>
#include <cstdlib>
#include <troupe/detail/drawing.hpp>

namespace {

using namespace troupe;

void walk(const protocols::Machine& machine, std::string_view noise) {
  protocols::Monitor monitor(machine);
  for (std::size_t at = 0; at < noise.size() && at < 32 && !monitor.finished(); ++at) {
    const std::vector<const protocols::Edge*> allowed = monitor.allowed();
    if (allowed.empty()) return;
    const protocols::Edge& edge = *allowed[static_cast<unsigned char>(noise[at]) % allowed.size()];
    if (monitor.find(edge.kind, edge.peer, edge.label) == nullptr) std::abort();
    (void)monitor.judge(protocols::ActionKind::receive, edge.peer, 0);
    // One integer, so that some assertions get as far as their arithmetic.
    const std::string payload = {'\x91', noise[at]};
    (void)monitor.payload_fault(edge, payload);
    monitor.advance(edge, payload);
  }
}

void exercise(const Protocol& protocol, std::string_view noise) {
  constexpr protocols::Slot kMostSlots = 6;
  if (protocol.explored().empty()) return;
  const Parameters& sizes = protocol.explored().back();
  const auto instance = protocol.instance(sizes);
  for (protocols::Slot slot = 0; slot < instance->slots().size() && slot < kMostSlots; ++slot) {
    walk(instance->machine(slot), noise);
    const std::string text =
        protocol.projection(protocol.outline().roles[instance->slots()[slot].role].name);
    const auto local = Protocol::parse({{"local.scr", text}}, protocol.name()).instance(sizes);
    if (draw_json(local->machine(slot)) == draw_json(instance->machine(slot))) continue;
    std::fputs(text.c_str(), stderr);
    std::abort();
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  LoadOptions options;
  options.warn = [](const std::string& /*warnings*/) {};
  options.unfair = size % 2 == 0;
  options.max_states = 500;
  std::vector<Protocol> all;
  try {
    all = Protocol::parse_all({{"fuzz.scr", std::string(data, size)}}, options);
  } catch (const ProtocolError&) {
    return 0;
  }
  for (const Protocol& protocol : all) exercise(protocol, {data, size});
  return 0;
}
