#include "src/amqp/transport.hpp"

#include <amqp_ssl_socket.h>
#include <amqp_tcp_socket.h>
#include <fmt/format.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include "src/descriptors.hpp"

namespace troupe::bus::amqp {
namespace {

// Short enough that a member which hangs leaves time for the next within the connect timeout.
constexpr timeval kOpenTimeout{3, 0};

struct CertificateCheck {
  const char* host = nullptr;
  amqp_socket_t* socket = nullptr;
  int error = X509_V_OK;
};

// After the handshake rabbitmq-c matches the host, but only against a certificate's DNS names.
int check_certificate(X509_STORE_CTX* chain, void* argument) {
  auto& check = *static_cast<CertificateCheck*>(argument);
  const int verdict = X509_verify_cert(chain);
  check.error = X509_STORE_CTX_get_error(chain);
  if (X509_check_ip_asc(X509_STORE_CTX_get0_cert(chain), check.host, 0) == 1) {
    amqp_ssl_socket_set_verify_hostname(check.socket, false);
  }
  return verdict;
}

amqp_socket_t* make_tls_socket(amqp_connection_state_t state, const AmqpSettings& settings,
                               CertificateCheck& check) {
  amqp_socket_t* socket = amqp_ssl_socket_new(state);
  if (socket == nullptr) throw Error("OpenSSL could not be set up");
  amqp_ssl_socket_set_verify_peer(socket, true);
  amqp_ssl_socket_set_verify_hostname(socket, true);
  auto* context = static_cast<SSL_CTX*>(amqp_ssl_socket_get_context(socket));
  SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
  check.socket = socket;
  SSL_CTX_set_cert_verify_callback(context, check_certificate, &check);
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

[[noreturn]] void fail_to_open(int status, const CertificateCheck& check) {
  switch (status) {
    case AMQP_STATUS_SSL_PEER_VERIFY_FAILED:
      if (check.error == X509_V_ERR_CERT_HAS_EXPIRED ||
          check.error == X509_V_ERR_CERT_NOT_YET_VALID) {
        throw Rejected(fmt::format("its {}; renew it, or check this machine's clock",
                                   X509_verify_cert_error_string(check.error)));
      }
      throw Rejected("its certificate is not trusted; add ?cacertfile=FILE with its authority's");
    case AMQP_STATUS_SSL_HOSTNAME_VERIFY_FAILED:
      throw Rejected(fmt::format(
          "its certificate is not for the host name {}; use a name or an address that it lists",
          check.host));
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

}  // namespace

Socket open_socket(const AmqpSettings& settings, const AmqpSettings::Member& member) {
  // Otherwise the files, the name or the port would get the blame.
  if (!can_open_descriptors(2)) throw Error(out_of_descriptors());
  Socket state(amqp_new_connection());
  if (!state) throw Error("out of memory");
  CertificateCheck check{member.host.c_str()};
  amqp_socket_t* socket = settings.tls ? make_tls_socket(state.get(), settings, check)
                                       : amqp_tcp_socket_new(state.get());
  if (socket == nullptr) throw Error("out of memory");
  const int status = amqp_socket_open_noblock(socket, check.host, member.port, &kOpenTimeout);
  if (settings.tls) {
    SSL_CTX_set_cert_verify_callback(static_cast<SSL_CTX*>(amqp_ssl_socket_get_context(socket)),
                                     nullptr, nullptr);
  }
  if (status != AMQP_STATUS_OK) fail_to_open(status, check);
  return state;
}

}  // namespace troupe::bus::amqp
