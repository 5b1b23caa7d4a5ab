#include "src/amqp/dial.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <condition_variable>
#include <mutex>
#include <troupe/detail/text.hpp>
#include <troupe/detail/wakeup.hpp>
#include <utility>

#include "src/amqp/dialect.hpp"
#include "src/amqp/transport.hpp"
#include "src/names.hpp"

namespace troupe::bus::amqp {
namespace {

// Short enough that a member which hangs leaves time for the next within the connect timeout.
constexpr timeval kLoginTimeout{4, 0};
constexpr timeval kReplyTimeout{10, 0};
constexpr int kCancelWaitMs = 200;

void check_status(int status) {
  if (status != AMQP_STATUS_OK) {
    throw Error(
        fmt::format("the login broke off ({}); check that the port is RabbitMQ's, and that "
                    "amqps:// goes with a TLS port",
                    amqp_error_string2(status)));
  }
}

void log_in(amqp_connection_state_t state, const AmqpSettings& settings,
            const std::string& address) {
  const amqp_field_value_t yes{AMQP_FIELD_KIND_BOOLEAN, {.boolean = true}};
  std::array<amqp_table_entry_t, 2> capabilities = {
      {{bytes_of("connection.blocked"), yes}, {bytes_of("consumer_cancel_notify"), yes}}};
  std::array<amqp_table_entry_t, 2> entries = {
      {{bytes_of("capabilities"), {AMQP_FIELD_KIND_TABLE, {.table = {2, capabilities.data()}}}},
       {bytes_of("connection_name"), {AMQP_FIELD_KIND_UTF8, {.bytes = bytes_of(address)}}}}};
  const amqp_table_t properties{2, entries.data()};
  amqp_set_handshake_timeout(state, &kLoginTimeout);
  // No smaller frames than other clients have: RabbitMQ cannot split the properties that they set.
  const amqp_rpc_reply_t reply = amqp_login_with_properties(
      state, settings.virtual_host.c_str(), kRescueChannel, AMQP_DEFAULT_FRAME_SIZE,
      settings.heartbeat_seconds, &properties, AMQP_SASL_METHOD_PLAIN, settings.user.c_str(),
      settings.password.c_str());
  if (reply.reply_type == AMQP_RESPONSE_NORMAL) return;
  if (reply.reply_type != AMQP_RESPONSE_SERVER_EXCEPTION) check_status(reply.library_error);
  if (reply.reply.id != AMQP_CONNECTION_CLOSE_METHOD) throw Error("the login had no answer");
  const auto& close = *static_cast<amqp_connection_close_t*>(reply.reply.decoded);
  if (close.reply_code == AMQP_ACCESS_REFUSED) {
    throw Rejected(
        "RabbitMQ refused the user or the password; give the password in the URL, in "
        "TROUPE_AMQP_PASSWORD or with --amqp-password-file");
  }
  const std::string text = text::printable(view_of(close.reply_text));
  // A limit of connections is not final: others may leave.
  if (close.reply_code != AMQP_NOT_ALLOWED || text.find("connection limit") != std::string::npos)
    throw Error(text);
  throw Rejected(fmt::format("{}; check the virtual host, and the user's permissions on it", text));
}

void await_reply(amqp_connection_state_t state, const AmqpSettings& settings) {
  amqp_frame_t frame{};
  const int status = amqp_simple_wait_frame_noblock(state, &frame, &kReplyTimeout);
  if (status == AMQP_STATUS_TIMEOUT) {
    throw Error("RabbitMQ took the login, but makes no inbox; check that most of its cluster runs");
  }
  check_status(status);
  if (frame.frame_type != AMQP_FRAME_METHOD) throw Error("RabbitMQ sent content before a reply");
  const amqp_method_t& reply = frame.payload.method;
  if (reply.id == AMQP_CONNECTION_CLOSE_METHOD) {
    const Failure failure = failure_of(*static_cast<amqp_connection_close_t*>(reply.decoded));
    Dialect::learn(failure, settings);
    throw Error(failure.text);
  }
  if (reply.id != AMQP_CHANNEL_CLOSE_METHOD) return;
  const Failure failure = failure_of(*static_cast<amqp_channel_close_t*>(reply.decoded));
  // The inbox is locked or in use until RabbitMQ notices that the last connection is gone.
  if (failure.code != AMQP_ACCESS_REFUSED) throw Error(failure.text);
  throw Rejected(fmt::format("{}; docs/security.md lists the permissions needed", failure.text));
}

void call_all(amqp_connection_state_t state, const AmqpSettings& settings,
              const std::vector<Method>& methods) {
  for (const Method& method : methods) check_status(method(state));
  for (std::size_t left = methods.size(); left > 0; --left) await_reply(state, settings);
}

std::vector<Method> methods_for_inbox(const std::string& inbox, std::size_t backlog_bytes,
                                      const Dialect& dialect) {
  if (!dialect.may_keep_lost_queues) return {declare_exclusive_queue(inbox, backlog_bytes)};
  return {delete_unused_queue(inbox),
          declare_queue(inbox, backlog_bytes, dialect.needs_durable_queues)};
}

// Deleting a lost inbox would take its anchor and exchanges with it, just as other clients bind to
// those, and in that race Khepri can spoil an exchange's name for good. So a spare queue holds the
// anchor meanwhile.
std::vector<Method> methods_to_hold(const std::string& anchor, const std::string& spare,
                                    const Dialect& dialect) {
  return {delete_unused_queue(spare), declare_queue(spare, 0, dialect.needs_durable_queues),
          declare_anchor(anchor), bind_queue(anchor, spare, random_word())};
}

// One cause stands alone, and different ones stand each after its member.
std::string summary_of(const std::vector<std::string>& causes, const AmqpSettings& settings) {
  if (std::ranges::count(causes, causes.front()) == std::ssize(causes)) return causes.front();
  std::vector<std::string> parts;
  for (const std::string& cause : causes) {
    parts.push_back(fmt::format("{}: {}", settings.members.at(parts.size()).text(), cause));
  }
  return text::join(parts, ". ");
}

}  // namespace

class Dial::Work {
 public:
  Work(AmqpSettings settings, std::string address, std::size_t backlog_bytes)
      : settings_(std::move(settings)),
        address_(std::move(address)),
        backlog_bytes_(backlog_bytes) {}

  void run() {
    Result result{nullptr, "stopped"};
    if (await_settling()) reach_any(result);
    const std::lock_guard lock(mutex_);
    result_ = std::move(result);
    done.signal();
  }

  std::optional<Result> take() {
    const std::lock_guard lock(mutex_);
    return std::exchange(result_, std::nullopt);
  }

  void cancel() {
    const std::lock_guard lock(mutex_);
    cancelled_ = true;
    on_cancel_.notify_one();
    if (interruptible_ >= 0) shutdown(interruptible_, SHUT_RDWR);
  }

  detail::Wakeup done;

 private:
  // Returns false if cancelled.
  bool await_settling() {
    std::unique_lock lock(mutex_);
    return !on_cancel_.wait_until(lock, settings_.lessons->last_break.load() + kClusterSettlingTime,
                                  [&] { return cancelled_; });
  }

  // Members have their own certificates and limits, so a refusal is final only if all refuse.
  void reach_any(Result& result) {
    std::vector<std::string> causes;
    result.permanent = true;
    for (const AmqpSettings::Member& member : settings_.members) {
      try {
        result.socket = reach(member);
      } catch (const Error& error) {
        result.permanent &= dynamic_cast<const Rejected*>(&error) != nullptr;
        causes.emplace_back(error.what());
        result.failure = summary_of(causes, settings_);
      }
      if (!set_interruptible(-1) || result.socket) break;
    }
  }

  Socket reach(const AmqpSettings::Member& member) {
    Socket socket = open_socket(settings_, member);
    if (!set_interruptible(amqp_get_sockfd(socket.get()))) throw Error("stopped");
    log_in(socket.get(), settings_, address_);
    const std::string inbox = settings_.inbox(address_);
    const std::string anchor = settings_.anchor(address_);
    const auto call = [&](const std::vector<Method>& methods) {
      call_all(socket.get(), settings_, methods);
    };
    call({open_channel(kRequestChannel), open_channel(kConsumerChannel)});
    const Dialect dialect = Dialect::of(socket.get(), settings_);
    const std::string spare = inbox + "+";
    const bool may_have_lost_inbox =
        dialect.may_keep_lost_queues && settings_.lessons->last_break.load() != Instant();
    if (may_have_lost_inbox) call(methods_to_hold(anchor, spare, dialect));
    call(methods_for_inbox(inbox, backlog_bytes_, dialect));
    // No message has the key that ties the anchor to the inbox.
    call({select_confirms(), declare_anchor(anchor), bind_queue(anchor, inbox, random_word())});
    if (may_have_lost_inbox) call({delete_queue(spare)});
    call({limit_unacknowledged_turns(), consume_inbox(inbox)});
    return socket;
  }

  // Keeps a copy of the descriptor, as rabbitmq-c may close its own. Returns false if cancelled.
  bool set_interruptible(int descriptor) {
    const std::lock_guard lock(mutex_);
    if (interruptible_ >= 0) close(interruptible_);
    interruptible_ = descriptor < 0 ? -1 : fcntl(descriptor, F_DUPFD_CLOEXEC, 0);
    return !cancelled_;
  }

  const AmqpSettings settings_;
  const std::string address_;
  const std::size_t backlog_bytes_;
  std::mutex mutex_;
  std::condition_variable on_cancel_;
  int interruptible_ = -1;
  bool cancelled_ = false;
  std::optional<Result> result_;
};

Dial::Dial(const AmqpSettings& settings, const std::string& address, std::size_t backlog_bytes)
    : work_(std::make_shared<Work>(settings, address, backlog_bytes)) {
  try {
    thread_ = std::thread([work = work_] { work->run(); });
  } catch (const std::system_error& error) {
    throw Error(fmt::format("cannot start a thread: {}", error.what()));
  }
}

// Nothing interrupts a name lookup or a TCP connect, so such a thread is left to end by itself.
Dial::~Dial() {
  cancel();
  pollfd done{descriptor(), POLLIN, 0};
  poll(&done, 1, kCancelWaitMs) > 0 ? thread_.join() : thread_.detach();
}

int Dial::descriptor() const { return work_->done.descriptor(); }
std::optional<Dial::Result> Dial::take() { return work_->take(); }
void Dial::cancel() { work_->cancel(); }

}  // namespace troupe::bus::amqp
