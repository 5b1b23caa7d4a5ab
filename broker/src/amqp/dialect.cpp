#include "src/amqp/dialect.hpp"

#include <charconv>
#include <span>
#include <utility>

namespace troupe::bus::amqp {
namespace {

std::string_view server_property(amqp_connection_state_t socket, std::string_view name) {
  const amqp_table_t& table = *amqp_get_server_properties(socket);
  for (const amqp_table_entry_t& entry : std::span(table.entries, table.num_entries)) {
    if (view_of(entry.key) == name && entry.value.kind == AMQP_FIELD_KIND_UTF8) {
      return view_of(entry.value.value.bytes);
    }
  }
  return {};
}

}  // namespace

Dialect Dialect::of(amqp_connection_state_t socket, const AmqpSettings& settings) {
  const std::string_view text = server_property(socket, "version");
  std::pair version(0, 0);
  const char* const dot = std::from_chars(text.begin(), text.end(), version.first).ptr;
  if (dot != text.end()) std::from_chars(dot + 1, text.end(), version.second);
  return {version.first >= 4, version >= std::pair(4, 3) || settings.lessons->forbids_transient};
}

void Dialect::learn(const Failure& failure, const AmqpSettings& settings) {
  if (failure.mentions("transient_nonexcl_queues")) settings.lessons->forbids_transient = true;
}

}  // namespace troupe::bus::amqp
