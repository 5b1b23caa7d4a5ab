#include "src/amqp/dial.hpp"

#include <amqp_ssl_socket.h>
#include <amqp_tcp_socket.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <openssl/ssl.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <condition_variable>
#include <mutex>
#include <troupe/detail/text.hpp>
#include <troupe/detail/wakeup.hpp>
#include <utility>

#include "src/names.hpp"

namespace troupe::bus::amqp {
namespace {

// Short enough that a member which hangs leaves time for the next within the connect timeout.
constexpr timeval kOpenTimeout{3, 0};
constexpr timeval kLoginTimeout{4, 0};
constexpr timeval kReplyTimeout{10, 0};
constexpr int kCancelWaitMs = 200;

// A fault of the settings, which neither another member nor another try will cure.
class Rejected : public Error {
 public:
  using Error::Error;
};

void check_status(int status) {
  if (status != AMQP_STATUS_OK) {
    throw Error(
        fmt::format("the login broke off ({}); check that the port is RabbitMQ's, and that "
                    "amqps:// goes with a TLS port",
                    amqp_error_string2(status)));
  }
}

amqp_socket_t* make_tls_socket(amqp_connection_state_t state, const AmqpSettings& settings) {
  amqp_socket_t* socket = amqp_ssl_socket_new(state);
  if (socket == nullptr) throw Error("OpenSSL could not be set up");
  amqp_ssl_socket_set_verify_peer(socket, true);
  amqp_ssl_socket_set_verify_hostname(socket, true);
  auto* context = static_cast<SSL_CTX*>(amqp_ssl_socket_get_context(socket));
  SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
  if (settings.ca_file.empty()) {
    SSL_CTX_set_default_verify_paths(context);
  } else if (amqp_ssl_socket_set_cacert(socket, settings.ca_file.c_str()) != AMQP_STATUS_OK) {
    throw Rejected(fmt::format("cannot read PEM certificates from {}", settings.ca_file));
  }
  if (!settings.key_file.empty() &&
      amqp_ssl_socket_set_key(socket, settings.certificate_file.c_str(),
                              settings.key_file.c_str()) != AMQP_STATUS_OK) {
    throw Rejected(fmt::format("cannot read a PEM certificate and its key from {} and {}",
                               settings.certificate_file, settings.key_file));
  }
  return socket;
}

void open_socket(amqp_connection_state_t state, const AmqpSettings& settings,
                 const AmqpSettings::Member& member) {
  amqp_socket_t* socket =
      settings.tls ? make_tls_socket(state, settings) : amqp_tcp_socket_new(state);
  if (socket == nullptr) throw Error("out of memory");
  switch (amqp_socket_open_noblock(socket, member.host.c_str(), member.port, &kOpenTimeout)) {
    case AMQP_STATUS_OK:
      return;
    case AMQP_STATUS_SSL_PEER_VERIFY_FAILED:
      throw Rejected("its certificate is not trusted; add ?cacertfile=FILE with its authority's");
    case AMQP_STATUS_SSL_HOSTNAME_VERIFY_FAILED:
      throw Rejected(fmt::format(
          "its certificate is not for the host name {}; use a name that it lists", member.host));
    case AMQP_STATUS_SSL_CONNECTION_FAILED:
      throw Error("the TLS handshake failed; check that the port is RabbitMQ's TLS port");
    case AMQP_STATUS_HOSTNAME_RESOLUTION_FAILED:
      throw Error("the host name is unknown; check the URL");
    case AMQP_STATUS_TIMEOUT:
      throw Error("no answer; check the host and the port");
    default:
      throw Error("the connection was refused; start RabbitMQ, or check the URL");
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
      state, settings.virtual_host.c_str(), kConsumerChannel, AMQP_DEFAULT_FRAME_SIZE,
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
  if (close.reply_code != AMQP_NOT_ALLOWED) throw Error(text);
  throw Rejected(fmt::format("{}; check the virtual host, and the user's permissions on it", text));
}

void await_reply(amqp_connection_state_t state) {
  amqp_frame_t frame{};
  check_status(amqp_simple_wait_frame_noblock(state, &frame, &kReplyTimeout));
  if (frame.frame_type != AMQP_FRAME_METHOD) throw Error("RabbitMQ sent content before a reply");
  const amqp_method_t& reply = frame.payload.method;
  if (reply.id == AMQP_CONNECTION_CLOSE_METHOD) {
    throw Error(
        text::printable(view_of(static_cast<amqp_connection_close_t*>(reply.decoded)->reply_text)));
  }
  if (reply.id != AMQP_CHANNEL_CLOSE_METHOD) return;
  const Failure failure = failure_of(*static_cast<amqp_channel_close_t*>(reply.decoded));
  // The inbox is locked until RabbitMQ notices that the last connection is gone.
  if (failure.code != AMQP_ACCESS_REFUSED) throw Error(failure.text);
  throw Rejected(fmt::format("{}; docs/security.md lists the permissions needed", failure.text));
}

void call_all(amqp_connection_state_t state, const std::vector<Method>& methods) {
  for (const Method& method : methods) check_status(method(state));
  for (std::size_t left = methods.size(); left > 0; --left) await_reply(state);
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
    return !on_cancel_.wait_until(lock, settings_.last_break->load() + kClusterSettlingTime,
                                  [&] { return cancelled_; });
  }

  void reach_any(Result& result) {
    for (const AmqpSettings::Member& member : settings_.members) {
      try {
        result.socket = reach(member);
      } catch (const Error& error) {
        result.permanent = dynamic_cast<const Rejected*>(&error) != nullptr;
        result.failure = error.what();
      }
      if (!set_interruptible(-1) || result.socket || result.permanent) break;
    }
  }

  Socket reach(const AmqpSettings::Member& member) {
    Socket socket(amqp_new_connection());
    if (!socket) throw Error("out of memory");
    open_socket(socket.get(), settings_, member);
    if (!set_interruptible(amqp_get_sockfd(socket.get()))) throw Error("stopped");
    log_in(socket.get(), settings_, address_);
    const std::string inbox = settings_.inbox(address_);
    const std::string anchor = settings_.anchor(address_);
    call_all(socket.get(), {open_channel(kRequestChannel), open_channel(kConsumerChannel)});
    // No message has the key that ties the anchor to the inbox.
    call_all(socket.get(), {select_confirms(), declare_inbox(inbox, backlog_bytes_),
                            declare_anchor(anchor), bind_queue(anchor, inbox, random_word())});
    call_all(socket.get(), {consume(inbox, kInboxTag)});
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
