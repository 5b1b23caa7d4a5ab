#include "src/exchanges.hpp"
#include "src/server/backend.hpp"

namespace troupe::bus {
namespace {

class MemoryAttachment final : public Attachment {
 public:
  MemoryAttachment(Exchanges& exchanges, std::string address, Sink& sink)
      : exchanges_(exchanges), address_(std::move(address)) {
    exchanges_.attach(address_, sink);
    sink.accept({.kind = EventKind::welcome, .text = address_});
  }
  ~MemoryAttachment() override { exchanges_.detach(address_); }

  void transmit(const Request& request) override { exchanges_.apply(address_, request); }

 private:
  Exchanges& exchanges_;
  std::string address_;
};

class MemoryBackend final : public Backend {
 public:
  explicit MemoryBackend(const Quota& quota) : exchanges_(quota) {}

  [[nodiscard]] std::string keyless_identity() const override { return "anonymous"; }

  std::unique_ptr<Attachment> attach(const std::string& address, Sink& sink) override {
    return std::make_unique<MemoryAttachment>(exchanges_, address, sink);
  }

  void describe(BusReport& report) const override {
    report.arrangement = "broker";
    exchanges_.describe(report);
  }

 private:
  Exchanges exchanges_;
};

}  // namespace

std::unique_ptr<Backend> make_memory_backend(const Quota& quota) {
  return std::make_unique<MemoryBackend>(quota);
}

}  // namespace troupe::bus
