#include "session/parcel.hpp"

#include <array>
#include <cstring>

namespace troupe::detail {
namespace {

// Streams free and allocate parcels by the thousand, which is more than malloc's own cache holds.
class ParcelPool {
 public:
  void drain() {
    for (Block* block : free_) {
      while (block != nullptr) ::operator delete(std::exchange(block, block->next));
    }
    free_ = {};
    kept_bytes_ = kMostKeptBytes;
  }

  void* take(std::size_t bytes) {
    const std::size_t steps = steps_for(bytes);
    if (steps >= free_.size() || free_[steps] == nullptr) return take_new(steps);
    kept_bytes_ -= steps * kStepBytes;
    return std::exchange(free_[steps], free_[steps]->next);
  }

  void give(void* memory, std::size_t bytes) {
    const std::size_t steps = steps_for(bytes);
    if (steps >= free_.size() || kept_bytes_ >= kMostKeptBytes) return ::operator delete(memory);
    kept_bytes_ += steps * kStepBytes;
    free_[steps] = new (memory) Block{free_[steps]};
  }

 private:
  struct Block {
    Block* next;
  };
  static constexpr std::size_t kStepBytes = 32;
  static constexpr std::size_t kMostKeptBytes = std::size_t{4} << 20U;

  [[gnu::noinline]] static void* take_new(std::size_t steps);
  static std::size_t steps_for(std::size_t bytes) { return (bytes + kStepBytes - 1) / kStepBytes; }

  std::array<Block*, 17> free_{};
  std::size_t kept_bytes_ = 0;
};

// It has no destructor, since each use would then have to ask whether that is registered yet.
[[gnu::tls_model("initial-exec")]] thread_local constinit ParcelPool parcel_pool;

void* ParcelPool::take_new(std::size_t steps) {
  struct Drainer {
    ~Drainer() { parcel_pool.drain(); }
  };
  thread_local const Drainer at_thread_exit;
  return ::operator new(kStepBytes* steps);
}

ParcelPtr allocate_parcel(std::size_t storage_bytes) {
  ParcelPtr parcel(new (parcel_pool.take(sizeof(Parcel) + storage_bytes)) Parcel);
  parcel->storage_bytes = static_cast<std::uint32_t>(storage_bytes);
  return parcel;
}

}  // namespace

void ParcelDeleter::operator()(Parcel* parcel) const {
  if (parcel->type != nullptr && parcel->type->destroy != nullptr) {
    parcel->type->destroy(parcel->value());
  }
  const std::size_t bytes = sizeof(Parcel) + parcel->storage_bytes;
  parcel->~Parcel();
  parcel_pool.give(parcel, bytes);
}

ParcelPtr Parcel::of_value(const MessageType& type, void* value, std::uint32_t cost) {
  ParcelPtr parcel = allocate_parcel(type.size);
  type.move(parcel->value(), value);
  parcel->type = &type;
  parcel->label = type.ids.label;
  parcel->cost = cost;
  return parcel;
}

ParcelPtr Parcel::decoded(const MessageType& type, std::string_view payload) {
  ParcelPtr parcel = allocate_parcel(type.size);
  Reader in(payload);
  type.decode(parcel->value(), in);
  parcel->type = &type;
  if (!in.at_end()) in.expect_end();
  return parcel;
}

ParcelPtr Parcel::of_bytes(const MessageRecord& record, protocols::LabelId label) {
  constexpr std::size_t kLongestLabelShown = 64;
  const std::string_view text =
      record.label.substr(0, label == protocols::kNone ? kLongestLabelShown : 0);
  ParcelPtr parcel = allocate_parcel(record.payload.size() + text.size());
  char* const storage = static_cast<char*>(parcel->value());
  record.payload.copy(storage, record.payload.size());
  text.copy(storage + record.payload.size(), text.size());
  parcel->label = label;
  parcel->cost += static_cast<std::uint32_t>(record.payload.size());
  parcel->kind = record.kind;
  return parcel;
}

std::string_view Parcel::encoded(std::string& scratch) {
  if (type == nullptr) return payload();
  scratch.clear();
  Writer out(scratch);
  type->encode(value(), out);
  return scratch;
}

}  // namespace troupe::detail
