#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "validation/global.hpp"

namespace troupe::protocols {

/// Inlining brings names from several protocols into one, so those that would clash get a number.
class LocalNames {
 public:
  explicit LocalNames(const GlobalProtocol& protocol)
      : variables_(protocol.variables),
        loops_(protocol.loops),
        fields_(protocol.fields.size()),
        taken_(protocol.outline.parameters.begin(), protocol.outline.parameters.end()) {
    taken_.insert({"true", "false"});
    // A field that later assertions use needs a name of its own. The others may share theirs.
    for (FieldId id = 0; id < fields_.size(); ++id) {
      if (protocol.canonical(id) == id && protocol.fields[id].is_kept)
        fields_[id] = take(taken_, protocol.fields[id].name);
    }
    std::map<std::string, std::string> shared;
    for (FieldId id = 0; id < fields_.size(); ++id) {
      const FieldId first = protocol.canonical(id);
      std::string& name =
          protocol.fields[first].is_kept ? fields_[first] : shared[protocol.fields[id].name];
      if (name.empty()) name = take(taken_, protocol.fields[id].name);
      fields_[id] = name;
    }
  }

  [[nodiscard]] const std::string& field(FieldId id) const { return fields_[id]; }
  [[nodiscard]] const std::string& variable(VariableId id) const { return variables_[id]; }
  [[nodiscard]] const std::string& loop(LoopId id) const { return loops_[id]; }

  /// Around a term that binds a variable or a loop's name.
  void enter(const Term& term) {
    if (term.has_variable()) variables_[term.id] = take(taken_, variables_[term.id]);
    if (term.kind == Term::Kind::loop) loops_[term.id] = take(open_loops_, loops_[term.id]);
  }
  void leave(const Term& term) {
    if (term.has_variable()) taken_.erase(variables_[term.id]);
    if (term.kind == Term::Kind::loop) open_loops_.erase(loops_[term.id]);
  }

 private:
  std::string take(std::set<std::string>& taken, const std::string& wanted) {
    std::string name = wanted;
    while (!taken.insert(name).second) name = wanted + "_" + std::to_string(++copies_[wanted] + 1);
    return name;
  }

  std::vector<std::string> variables_, loops_, fields_;
  std::set<std::string> taken_, open_loops_;
  std::map<std::string, int> copies_;
};

}  // namespace troupe::protocols
