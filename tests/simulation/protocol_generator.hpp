#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <random>
#include <string>
#include <vector>

namespace troupe::test {

/// Writes a protocol from a seed, with every form of the language mixed. Most roles are told of
/// most choices, so a good share of the results are valid, and the rest are wrong in small ways.
/// Every assertion can be met, whatever came before it.
///
/// A new form of statement is one more method, and a line in `kForms`.
class ProtocolGenerator {
 public:
  explicit ProtocolGenerator(std::uint64_t seed);

  /// Often one that C++ or its headers have a use for.
  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] const std::string& text() const { return text_; }

 private:
  using Names = std::vector<std::string>;

  struct Field {
    std::string name, type;
    Names seen_by;
  };
  /// What a statement may use.
  struct Place {
    Names roles;
    bool has_group = false;  ///< `W[1..N]` takes part.
    bool has_index = false;  ///< `i` is bound.
    Names loops{};           ///< Those that may be continued here.
    std::vector<Field> fields{};
    int depth = 0;
  };
  struct Form {
    std::size_t weight;
    /// Returns nothing if the form does not fit the place.
    std::string (ProtocolGenerator::*write)(Place&);
  };
  static const std::array<Form, 13> kForms;

  std::size_t below(std::size_t bound) { return random_() % bound; }
  bool chance(std::size_t percent) { return below(100) < percent; }
  std::string fresh(const std::string& stem);
  Place shuffled(Place place);
  Place inside(const Place& place);

  std::string sequence(Place place);
  std::string statement(Place& place);
  std::string transfer(Place& place, const std::string& sender, const Names& receivers);
  std::string assertion(const Place& place, const Field& field);
  std::string continuation(Place& place);
  std::string branch(Place place);
  std::string introduce(Place& place, const std::string& introducer);
  std::string round(const Place& place);

  std::string message(Place& place);
  std::string multicast(Place& place);
  std::string choice(Place& place);
  std::string loop(Place& place);
  std::string open_rounds(Place& place);
  std::string parallel(Place& place);
  std::string introduction(Place& place);
  std::string reconnection(Place& place);
  std::string inlined_call(Place& place);
  std::string child_session(Place& place);
  std::string group_message(Place& place);
  std::string group_branches(Place& place);
  std::string group_pick(Place& place);

  std::mt19937_64 random_;
  Names awkward_;
  std::map<std::string, std::string> newcomers_;  ///< The last of each introducer.
  int count_ = 0;
  bool is_explicit_ = false;
  std::string name_, text_, helpers_;
};

}  // namespace troupe::test
