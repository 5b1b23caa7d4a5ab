#include "simulation/protocol_generator.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <utility>

namespace troupe::test {
namespace {

constexpr std::array kAwkwardNames = {"time",  "FILE",   "errno", "stdin", "NULL",   "class",
                                      "EOF",   "main",   "std",   "linux", "signal", "troupe",
                                      "index", "assert", "send",  "Role",  "exit",   "size_t"};
constexpr std::array kTypes = {
    "int", "int", "int", "nat", "real", "str", "bool", "list<int>", "map<str, real>", "bytes"};

bool is_among(const std::vector<std::string>& names, const std::string& name) {
  return std::ranges::count(names, name) != 0;
}

}  // namespace

const std::array<ProtocolGenerator::Form, 13> ProtocolGenerator::kForms = {{
    {24, &ProtocolGenerator::message},
    {6, &ProtocolGenerator::multicast},
    {8, &ProtocolGenerator::choice},
    {12, &ProtocolGenerator::loop},
    {6, &ProtocolGenerator::open_rounds},
    {8, &ProtocolGenerator::parallel},
    {10, &ProtocolGenerator::introduction},
    {1, &ProtocolGenerator::reconnection},
    {2, &ProtocolGenerator::inlined_call},
    {3, &ProtocolGenerator::child_session},
    {8, &ProtocolGenerator::group_message},
    {10, &ProtocolGenerator::group_branches},
    {6, &ProtocolGenerator::group_pick},
}};

ProtocolGenerator::ProtocolGenerator(std::uint64_t seed)
    : random_(seed), awkward_(kAwkwardNames.begin(), kAwkwardNames.end()) {
  name_ = chance(50) ? awkward_[below(awkward_.size())] : fmt::format("P{}", seed);
  is_explicit_ = chance(5);
  Place top;
  for (std::size_t left = 2 + below(3); left > 0; --left) top.roles.push_back(fresh("R"));
  top.has_group = !is_explicit_ && chance(25);
  top.depth = chance(70) ? 2 : 3;
  const std::string body = sequence(top);
  Names declared;
  for (const std::string& role : top.roles) {
    const auto occurs_before = [&](char next) {
      return body.find(" " + role + next) != std::string::npos;
    };
    if (std::ranges::any_of(std::string(" ;,)"), occurs_before)) declared.push_back("role " + role);
  }
  if (body.find("W[") != std::string::npos) declared.emplace_back("role W[1..N]");
  text_ = fmt::format("{}global protocol {}({}) {{\n{}}}\n{}", is_explicit_ ? "explicit " : "",
                      name_, fmt::join(declared, ", "), body, helpers_);
}

std::string ProtocolGenerator::fresh(const std::string& stem) {
  if (awkward_.empty() || !chance(6)) return stem + std::to_string(++count_);
  std::swap(awkward_.back(), awkward_[below(awkward_.size())]);
  std::string name = std::move(awkward_.back());
  awkward_.pop_back();
  return name;
}

ProtocolGenerator::Place ProtocolGenerator::shuffled(Place place) {
  for (std::size_t at = place.roles.size(); at > 1; --at)
    std::swap(place.roles[at - 1], place.roles[below(at)]);
  return place;
}

ProtocolGenerator::Place ProtocolGenerator::inside(const Place& place) {
  Place inner = shuffled(place);
  if (inner.roles.size() > 2 && chance(inner.loops.empty() ? 40 : 10)) inner.roles.pop_back();
  if (inner.loops.empty() && chance(40)) inner.has_group = false;
  --inner.depth;
  return inner;
}

std::string ProtocolGenerator::sequence(Place place) {
  std::string out;
  const Names loops = std::exchange(place.loops, {});
  for (std::size_t left = below(3); left > 0; --left) out += statement(place);
  place.loops = loops;
  return out + (!loops.empty() && chance(60) ? continuation(place) : statement(place));
}

std::string ProtocolGenerator::statement(Place& place) {
  std::size_t total = 0;
  for (const Form& form : kForms) total += form.weight;
  while (place.depth > 0) {
    const Form* form = kForms.data();
    for (std::size_t left = below(total); left >= form->weight; ++form) left -= form->weight;
    if (std::string out = (this->*form->write)(place); !out.empty()) return out;
  }
  return chance(15) && place.roles.size() > 2 ? multicast(place) : message(place);
}

std::string ProtocolGenerator::assertion(const Place& place, const Field& field) {
  const std::string& name = field.name;
  const bool is_number = field.type == "int" || field.type == "nat" || field.type == "real";
  // Each receiver of a multicast may have its own earlier values, which no one value could match.
  for (const Field& earlier : field.seen_by.size() == 2 ? place.fields : std::vector<Field>()) {
    const bool is_known =
        is_among(earlier.seen_by, field.seen_by[0]) && is_among(earlier.seen_by, field.seen_by[1]);
    if (earlier.type != field.type || !is_known || chance(25)) continue;
    const std::array forms = {"{0} == {1}", "{1} == {0}", "{0} - 3 == {1} * 2", "{0} > {1}"};
    const bool is_exact = field.type == "int" || field.type == "nat";
    return fmt::format(fmt::runtime(forms[below(is_exact ? 4 : 2)]), name, earlier.name);
  }
  if (chance(60) || field.type == "bool") return {};
  if (!is_number) return fmt::format("size({}) <= {}", name, 1 + below(3));
  if (place.has_index && field.seen_by.size() == 2 && chance(50)) return name + " == i + N";
  return fmt::format("{0} >= {1} && {0} < {1} + 5", name, 10 * below(3));
}

std::string ProtocolGenerator::transfer(Place& place, const std::string& sender,
                                        const Names& receivers) {
  const bool is_common = chance(10);
  std::string out = is_common ? "m(" : fresh("m") + "(";
  std::string conditions = chance(4) ? " within 1440min" : "";
  if (is_common ? chance(50) : chance(45)) {
    Field field{fresh("v"), is_common ? "int" : kTypes[below(kTypes.size())], receivers};
    if (!is_common && !place.fields.empty() && chance(60)) field.type = place.fields.back().type;
    field.seen_by.push_back(sender);
    if (receivers[0] == "W[1..N]") field.seen_by.emplace_back("W[i]");
    out += field.name + ": " + field.type + (!is_common && chance(15) ? ", str" : "");
    if (const std::string claim = assertion(place, field); !claim.empty())
      conditions += " where " + claim;
    place.fields.push_back(std::move(field));
  }
  if (!is_explicit_ || receivers.size() > 1)
    return fmt::format("{}) from {} to {}{};\n", out, sender, fmt::join(receivers, ", "),
                       conditions);
  return fmt::format("{0}) connect {1} to {2}{3};\ndisconnect {1} and {2};\n", out, sender,
                     receivers[0], conditions);
}

std::string ProtocolGenerator::message(Place& place) {
  const Names roles = shuffled(place).roles;
  return transfer(place, roles[0], {roles[1]});
}

std::string ProtocolGenerator::multicast(Place& place) {
  const Names roles = shuffled(place).roles;
  if (roles.size() < 3) return {};
  const std::string first = transfer(place, roles[0], {roles[1], roles[2]});
  return chance(50) ? first : first + transfer(place, roles[1], {roles[2]});
}

std::string ProtocolGenerator::introduce(Place& place, const std::string& introducer) {
  // Several statements may introduce one role, if they have the same introducer.
  std::string& earlier = newcomers_[introducer];
  if (earlier.empty() || is_among(place.roles, earlier) || chance(60)) earlier = fresh("C");
  std::string newcomer = earlier;
  std::string out = fmt::format(" {} introduces {};\n", introducer, newcomer);
  place.roles.push_back(std::move(newcomer));
  return out;
}

std::string ProtocolGenerator::round(const Place& place) {
  Place inner = inside(place);
  inner.loops.clear();
  return chance(30) ? branch(inner) : sequence(inner);
}

std::string ProtocolGenerator::continuation(Place& place) {
  std::string again = "continue " + place.loops[chance(80) ? place.loops.size() - 1 : 0] + ";\n";
  if (!chance(15)) return again;
  return fmt::format("par {{\n{}}} and {{\n{}}}\n", again, round(place));
}

// The first role has chosen, and tells the others. It may bring in a newcomer first.
std::string ProtocolGenerator::branch(Place place) {
  std::string out;
  const std::size_t present = place.roles.size();
  if (chance(15)) out = introduce(place, place.roles[0]);
  for (std::size_t at = 1; at < present; ++at) {
    if (at == 1 || chance(92))
      out += transfer(place, place.roles[chance(94) ? 0 : at - 1], {place.roles[at]});
  }
  if (place.has_group) out += transfer(place, place.roles[0], {"W[1..N]"});
  if (present < place.roles.size()) {
    const std::string& other = place.roles[below(present)];
    out += chance(50) ? transfer(place, place.roles.back(), {other})
                      : transfer(place, other, {place.roles.back()});
  }
  return chance(75) ? out + sequence(place) : out;
}

std::string ProtocolGenerator::choice(Place& place) {
  const Place inner = inside(place);
  std::string out = fmt::format("choice at {} {{\n{}}}", inner.roles[0], branch(inner));
  for (std::size_t left = chance(15) ? 2 : 1; left > 0; --left)
    out += fmt::format(" or {{\n{}}}", branch(inner));
  return out + "\n";
}

std::string ProtocolGenerator::loop(Place& place) {
  Place inner = inside(place);
  Place last = inner;
  last.depth = 0;
  const std::string& name = inner.loops.emplace_back(fmt::format("L{}", ++count_));
  if (chance(8)) return fmt::format("rec {} {{\n{}}}\n", name, sequence(inner));
  const std::string start = chance(25) ? message(inner) : "";
  std::string again = branch(inner);
  if (chance(25)) again += fmt::format("}} or {{\n{}", branch(inner));
  return fmt::format("rec {} {{\n{}choice at {} {{\n{}}} or {{\n{}}}\n}}\n", name, start,
                     inner.roles[0], again, branch(last));
}

// A server's loop: the last role hears of each round, and others may occur only in the rounds.
std::string ProtocolGenerator::open_rounds(Place& place) {
  Place inner = inside(place);
  inner.has_group = false;
  const Names roles = inner.roles;
  Place after = inner;
  const int number = ++count_;
  std::string start;
  if (chance(65)) start = introduce(inner, roles[0]);
  start += transfer(inner, roles[0], {roles[1]});
  std::string body;
  for (std::size_t at = 2; at < inner.roles.size(); ++at)
    body += transfer(inner, roles[1], {inner.roles[at]});
  ++inner.depth;
  body += round(inner);
  std::string out = fmt::format(
      "rec L{0} {{\nchoice at {1} {{\n{2}par {{\ncontinue L{0};\n}} and {{\n{3}}}\n}} or {{\n",
      number, roles[0], start, body);
  out += transfer(after, roles[0], {roles[1]}) + "}\n}\n";
  for (std::size_t at = 2; at < roles.size(); ++at) out += transfer(place, roles[1], {roles[at]});
  return out;
}

std::string ProtocolGenerator::parallel(Place& place) {
  Place inner = place;
  inner.loops.clear();
  --inner.depth;
  const std::string one = sequence(inner);
  return fmt::format("par {{\n{}}} and {{\n{}}}\n", one, sequence(inner));
}

// It lasts for the rest of the block, so the statements that follow may use the newcomer.
std::string ProtocolGenerator::introduction(Place& place) {
  const bool has_member = is_among(place.roles, "W[i]");
  const Names roles = shuffled(place).roles;
  std::string out = introduce(place, has_member ? "W[i]" : roles[0]);
  const std::string newcomer = place.roles.back();
  const std::size_t way = below(4);
  if (way == 0) return out + transfer(place, newcomer, {roles[1]});
  if (way == 1) return out + transfer(place, roles[1], {newcomer});
  if (way == 2) out += transfer(place, roles[0], {roles[1]});
  out += statement(place);
  return out.find(newcomer, out.find(';')) != std::string::npos
             ? out
             : out + transfer(place, newcomer, {roles[below(2)]});
}

std::string ProtocolGenerator::reconnection(Place& place) {
  if (is_explicit_) return {};
  const Names roles = shuffled(place).roles;
  return fmt::format("disconnect {0} and {1};\n{2}() connect {0} to {1};\n", roles[0], roles[1],
                     fresh("m"));
}

std::string ProtocolGenerator::inlined_call(Place& place) {
  const Names roles = shuffled(place).roles;
  const std::string callee = fmt::format("{}_part{}", name_, ++count_);
  const std::string body = sequence({.roles = {"X", "Y"}, .depth = place.depth - 1});
  helpers_ += fmt::format("aux global protocol {}(role X, role Y) {{\n{}}}\n", callee, body);
  const std::string call = fmt::format("do {}( {}, {});\n", callee, roles[0], roles[1]);
  return chance(30) ? call + call : call;
}

std::string ProtocolGenerator::child_session(Place& place) {
  if (is_explicit_) return {};
  const Names roles = shuffled(place).roles;
  const std::string callee = fmt::format("{}_child{}", name_, ++count_);
  std::string body = sequence({.roles = {"X", "Y", "Z"}, .depth = place.depth - 1});
  if (chance(30)) {
    // The way out may well be the longer branch.
    const std::string again = callee + "(Z, new Y, new Z);\n";
    body = fmt::format(
        "choice at Z {{\ndeeper() from Z to X, Y;\n{}{}}} or {{\n"
        "enough() from Z to X, Y;\n{}}}\n",
        again, chance(50) ? again : "", body);
  }
  helpers_ += fmt::format(
      "aux global protocol {}(role X, role Y, role Z) {{\nbegin() from X to Y, Z;\n{}}}\n", callee,
      body);
  return fmt::format("{}( {}, {}, new Z);\n", callee, roles[0], chance(50) ? roles[1] : "new Y");
}

std::string ProtocolGenerator::group_message(Place& place) {
  if (!place.has_group) return {};
  const std::string single = shuffled(place).roles[0];
  const std::size_t way = below(5);
  if (way == 0) return fmt::format("{}() from W[i:1..N-1] to W[i+1];\n", fresh("m"));
  if (way < 3) return transfer(place, "W[1..N]", {single});
  std::string out = transfer(place, single, {"W[1..N]"});
  if (way == 3 || place.fields.empty()) return out;
  place.fields.back().seen_by.insert(place.fields.back().seen_by.end(), {"W[1]", "W[2]"});
  return out + transfer(place, "W[1]", {"W[2]"});
}

std::string ProtocolGenerator::group_branches(Place& place) {
  if (!place.has_group) return {};
  const Place inner{
      {shuffled(place).roles[0], "W[i]"}, false, true, {}, place.fields, place.depth - 1};
  return fmt::format("par[i:1..N] {{\n{}}}\n", sequence(inner));
}

std::string ProtocolGenerator::group_pick(Place& place) {
  if (!place.has_group) return {};
  const std::string chooser = shuffled(place).roles[0];
  Place inner{{chooser, "W[i]"}, false, true, {}, place.fields, place.depth - 1};
  const int number = ++count_;
  std::string job = transfer(inner, chooser, {"W[i]"});
  job += sequence(inner);
  return fmt::format(
      "rec L{0} {{\nchoice at {1} {{\n{2}continue L{0};\n}} or {{\n{3}() from {1} to "
      "W[1..N];\n}}\n}}\n",
      number, chooser, job, fresh("m"));
}

}  // namespace troupe::test
