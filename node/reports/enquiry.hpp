#pragma once

#include <optional>
#include <troupe/bus.hpp>
#include <troupe/codec.hpp>

/// Questions to whoever listens on an exchange. A question is published, so that the bus's access
/// rules decide who may ask, and answers go to the asker's inbox alone.
namespace troupe::inspect {

/// A question or an answer: the list `[version, id, topic, body]`.
struct Letter {
  static constexpr std::uint64_t kVersion = 1;

  /// Throws DecodeError, for another version too.
  static Letter read(std::string_view bytes);
  [[nodiscard]] std::string write() const;

  std::uint64_t id = 0;  ///< Chosen by the asker, and repeated in each answer.
  std::string_view topic;
  std::string_view body;  ///< One msgpack value.
};

/// The asking side, with a connection of its own.
class Enquiry final : private BusListener {
 public:
  /// May throw DecodeError, which drops that answer.
  using Handler = std::function<void(std::string_view sender, const Letter& answer)>;

  /// Throws Error if the options name no bus, or it cannot be reached.
  explicit Enquiry(const BusOptions& options);

  /// Starts on a new question, and from here on ignores answers to earlier ones.
  void begin(Handler handler);
  /// With an address, only that listener answers.
  void ask(std::string_view exchange, std::string_view topic, const Value& body,
           std::string_view address = {});
  /// Listens until the bus has routed or refused the questions so far, and has reported on itself.
  /// So a slow bus is not taken for one with no listeners. Returns false if the bus is out of
  /// reach.
  bool await_routing();
  /// Hands over the answers that come in this time; it returns after the first few. Throws Error if
  /// the bus refuses a question.
  void listen(std::chrono::milliseconds longest);

  /// Whether the question came back because nobody listens.
  [[nodiscard]] bool went_unheard() const { return went_unheard_; }
  [[nodiscard]] bool is_connected() const { return is_connected_; }
  [[nodiscard]] const std::optional<BusReport>& report() const { return report_; }
  /// How many connections consume the exchange, if the bus has reported and knows.
  [[nodiscard]] std::optional<std::size_t> listeners_of(std::string_view exchange) const;

 private:
  void on_message(const Delivery& message) override;
  void on_returned(const Delivery& message, ReturnReason reason, std::string_view why) override;
  void on_synced(std::uint64_t ticket) override { synced_ = ticket; }
  void on_disconnected(std::string_view /*cause*/) override { is_connected_ = false; }
  void on_reconnected() override { is_connected_ = true; }
  void on_report(const BusReport& report) override { report_ = report; }

  const std::chrono::milliseconds patience_;
  std::unique_ptr<Bus> bus_;
  Handler handler_;
  std::uint64_t id_ = 0;
  std::uint64_t synced_ = 0;
  std::uint64_t unreadable_ = 0;
  std::string refusal_;
  std::optional<BusReport> report_;
  bool went_unheard_ = false;
  bool is_connected_ = true;
};

}  // namespace troupe::inspect
