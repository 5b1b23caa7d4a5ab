#include "role/parcel.hpp"

#include <algorithm>
#include <array>

namespace troupe::detail {
namespace {

// Streams free and allocate parcels by the thousand, which is more than malloc's own cache holds.
class ParcelPool {
 public:
  static constexpr std::size_t kStepBytes = 32;
  /// The class of all that is too large to keep.
  static constexpr std::size_t kLarge = 17;

  static std::uint8_t class_of(std::size_t bytes) {
    return static_cast<std::uint8_t>(std::min((bytes + kStepBytes - 1) / kStepBytes, kLarge));
  }

  void drain() {
    for (Block* block : free_) {
      while (block != nullptr) ::operator delete(std::exchange(block, block->next));
    }
    free_ = {};
    kept_bytes_ = kMostKeptBytes;
  }

  void* take(std::size_t size_class, std::size_t bytes) {
    if (free_[size_class] == nullptr) return take_new(std::max(bytes, size_class * kStepBytes));
    kept_bytes_ -= size_class * kStepBytes;
    return std::exchange(free_[size_class], free_[size_class]->next);
  }

  void give(void* memory, std::size_t size_class) {
    if (size_class == kLarge || kept_bytes_ >= kMostKeptBytes) return ::operator delete(memory);
    kept_bytes_ += size_class * kStepBytes;
    free_[size_class] = new (memory) Block{free_[size_class]};
  }

 private:
  struct Block {
    Block* next;
  };
  static constexpr std::size_t kMostKeptBytes = std::size_t{4} << 20U;

  [[gnu::noinline]] static void* take_new(std::size_t bytes);

  std::array<Block*, kLarge + 1> free_{};
  std::size_t kept_bytes_ = 0;
};

// It has no destructor, since each use would then have to ask whether that is registered yet.
[[gnu::tls_model("initial-exec")]] thread_local constinit ParcelPool parcel_pool;

void* ParcelPool::take_new(std::size_t bytes) {
  struct Drainer {
    ~Drainer() { parcel_pool.drain(); }
  };
  thread_local const Drainer at_thread_exit;
  return ::operator new(bytes);
}

}  // namespace

ParcelPtr Parcel::allocate(std::size_t storage_bytes) {
  const std::size_t bytes = sizeof(Parcel) + storage_bytes;
  const std::uint8_t size_class = ParcelPool::class_of(bytes);
  ParcelPtr parcel(new (parcel_pool.take(size_class, bytes)) Parcel);
  parcel->size_class_ = size_class;
  return parcel;
}

void Parcel::destroy() {
  if (type_ != nullptr && type_->destroy != nullptr) type_->destroy(value());
  const std::uint8_t size_class = size_class_;
  this->~Parcel();
  parcel_pool.give(this, size_class);
}

[[gnu::noinline]] void Parcel::set_known(const KnownIncarnations& known) {
  known_ = std::make_unique<KnownIncarnations>(known);
}

ParcelPtr Parcel::of_value(const MessageType& type, void* value, std::uint32_t cost,
                           const KnownIncarnations* known) {
  ParcelPtr parcel = allocate(type.size);
  type.move(parcel->value(), value);
  parcel->type_ = &type;
  parcel->label_ = type.ids.label;
  parcel->cost_ = cost;
  if (known != nullptr) parcel->set_known(*known);
  return parcel;
}

ParcelPtr Parcel::decoded(const MessageType& type, std::string_view payload) {
  if (!type.is_shallow) {
    // Its codec would follow any nesting, to the end of the stack.
    Reader values(payload);
    for (std::size_t left = values.list(); left > 0; --left) values.skip();
  }
  ParcelPtr parcel = allocate(type.size);
  Reader in(payload);
  type.decode(parcel->value(), in);
  parcel->type_ = &type;
  if (!in.at_end()) in.expect_end();
  return parcel;
}

ParcelPtr Parcel::of_bytes(const MessageRecord& record, protocols::LabelId label, Charge charge) {
  constexpr std::size_t kLongestLabelShown = 64;
  const std::string_view text =
      record.label.substr(0, label == protocols::kNone ? kLongestLabelShown : 0);
  ParcelPtr parcel = allocate(record.payload.size() + text.size());
  char* const storage = static_cast<char*>(parcel->value());
  record.payload.copy(storage, record.payload.size());
  text.copy(storage + record.payload.size(), text.size());
  parcel->charge_ = std::move(charge);
  parcel->label_ = label;
  parcel->cost_ = cost_of(record.payload.size());
  parcel->label_bytes_ = static_cast<std::uint8_t>(text.size());
  parcel->kind_ = record.kind;
  if (record.known != nullptr) parcel->set_known(*record.known);
  return parcel;
}

}  // namespace troupe::detail
