#pragma once

#include <concepts>
#include <string>
#include <troupe/detail/text.hpp>

namespace troupe::inspect {

/// Writes a JSON object straight to text, since a tree of 100,000 sessions would be slow and large.
class JsonObject {
 public:
  /// The value is JSON already.
  JsonObject& raw(std::string_view key, std::string_view json) {
    text_.append(text_.size() > 1 ? ",\"" : "\"").append(key).append("\":").append(json);
    return *this;
  }
  JsonObject& add(std::string_view key, std::string_view value) {
    return raw(key, text::json_quoted(value));
  }
  template <std::integral Number>
  JsonObject& add(std::string_view key, Number value) {
    if constexpr (std::is_same_v<Number, bool>) return raw(key, value ? "true" : "false");
    return raw(key, std::to_string(value));
  }
  /// `to_json` turns one item into JSON.
  template <class Items, class ToJson>
  JsonObject& list(std::string_view key, const Items& items, ToJson to_json) {
    raw(key, "[");
    for (const auto& item : items)
      text_.append(text_.back() == '[' ? "" : ",").append(to_json(item));
    text_ += ']';
    return *this;
  }

  [[nodiscard]] std::string str() const { return text_ + '}'; }

 private:
  std::string text_ = "{";
};

}  // namespace troupe::inspect
