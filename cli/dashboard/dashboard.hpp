#pragma once

#include <atomic>
#include <mutex>
#include <troupe/clock.hpp>

#include "http/http_server.hpp"
#include "survey/survey.hpp"

namespace troupe::inspect {

/// The dashboard without its socket: it keeps a recent survey, and answers the page from that.
class Dashboard {
 public:
  /// Takes the first survey, so it throws Error if the bus cannot be reached or refuses.
  Dashboard(const BusOptions& bus, const SurveyOptions& options);

  /// Call it often. It surveys again when that is due, and only while some page is open.
  void tend();
  /// For any thread.
  http::Response respond(const http::Request& request);

 private:
  /// A counter's growth per second between two surveys, by the counter's name.
  using Rates = std::map<std::string, double>;

  struct Picture {
    std::shared_ptr<const Survey> survey;
    TimePoint taken;
    std::string overview_json;
  };

  void refresh();
  Rates rates_for(const Survey& survey, TimePoint now);
  [[nodiscard]] Picture picture();
  std::string session_detail(const Survey& survey, const std::string& id);

  const SurveyOptions options_;
  std::mutex enquiry_mutex_;
  Enquiry enquiry_;
  std::map<std::string, std::uint64_t> last_counts_;
  Value::List message_rates_;
  TimePoint next_survey_;
  std::atomic<TimePoint> last_request_{};
  std::mutex picture_mutex_;
  Picture picture_;
};

}  // namespace troupe::inspect
