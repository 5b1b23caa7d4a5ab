#include <fmt/core.h>

#include <algorithm>

#include "sequence.hpp"

namespace troupe::inspect {
namespace {

// In pixels. The font is monospaced, so a text's width is known without measuring it.
constexpr int kCharacterWidth = 8;
constexpr int kLineHeight = 17;
constexpr int kMargin = 24;
constexpr int kHeadWidth = 180;
constexpr std::size_t kHeadCharacters = 24;
constexpr std::size_t kArrowCharacters = 48;
constexpr std::size_t kBoxCharacters = 60;
constexpr std::size_t kTitleCharacters = 100;

constexpr std::string_view kSvgStyle = R"(<style>
text{font:13px 'DejaVu Sans Mono',Menlo,Consolas,monospace;fill:#1c2333;text-anchor:middle}
.title{font-size:15px;font-weight:bold;text-anchor:start}.role{font-weight:bold}
.small{font-size:11px;fill:#5d687d}.head{fill:#eef1fd;stroke:#4b5fd6}
.life{stroke:#c5cbd8;stroke-dasharray:3 4}.message,.unread{stroke:#1c2333;stroke-width:1.3}
.unread{stroke-dasharray:6 4}.note rect{fill:#fff8e1;stroke:#d9b64a}.banner rect{fill:#eceff4}
.violation rect{fill:#fdecec;stroke:#c62828;stroke-width:1.6}.violation text{fill:#9c1c1c}
.violation text:first-of-type{font-weight:bold}
</style>
<marker id="tip" viewBox="0 0 10 10" refX="10" refY="5" markerWidth="7" markerHeight="7" orient="auto"><path d="M0 0L10 5L0 10z" fill="#1c2333"/></marker>
<rect width="100%" height="100%" fill="#fff"/>
)";

std::string xml_text(std::string_view printable) {
  std::string out;
  for (const char letter : printable) {
    const bool is_markup = letter == '<' || letter == '>' || letter == '&';
    out += is_markup ? fmt::format("&#{};", static_cast<int>(letter)) : std::string(1, letter);
    // U+FFFE and U+FFFF are valid UTF-8 that XML forbids.
    if (out.ends_with("\xEF\xBF\xBE") || out.ends_with("\xEF\xBF\xBF")) out.back() = '\xBD';
  }
  return out;
}

int width_of(std::string_view printable) {
  const auto starts_character = [](char byte) { return (byte & 0xC0) != 0x80; };
  return kCharacterWidth * static_cast<int>(std::ranges::count_if(printable, starts_character));
}

class SvgDrawing {
 public:
  explicit SvgDrawing(const Sequence& sequence) : sequence_(sequence) {
    for (const Sequence::Row& row : sequence.rows) {
      if (row.from == row.to) continue;
      const auto span = static_cast<int>(std::max(row.from, row.to) - std::min(row.from, row.to));
      gap_ = std::max(gap_, (width_of(shortened(row.text, kArrowCharacters)) + 2 * kMargin) / span);
    }
    const int columns_width = gap_ * static_cast<int>(sequence.roles.size() - 1) + kHeadWidth;
    const int box_width = static_cast<int>(kBoxCharacters + 3) * kCharacterWidth;
    // The title's font is larger.
    const int title_width = width_of(shortened(sequence.title, kTitleCharacters)) * 15 / 13;
    width_ = std::max({columns_width, box_width, title_width}) + 2 * kMargin;
    first_x_ = (width_ - columns_width + kHeadWidth) / 2;
  }

  std::string draw() {
    for (const Sequence::Row& row : sequence_.rows) {
      const bool is_arrow =
          row.kind == Sequence::Row::Kind::message || row.kind == Sequence::Row::Kind::unread;
      is_arrow ? add_arrow(row) : add_box(row);
    }
    const std::string title = xml_text(shortened(sequence_.title, kTitleCharacters));
    std::string out = fmt::format(
        R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0}" height="{1}" viewBox="0 0 {0} {1}" role="img">)"
        "\n<title>{2}</title>\n{3}{4}",
        width_, y_ + kMargin, title, kSvgStyle, label("title", kMargin, 30, title));
    for (std::size_t column = 0; column < sequence_.roles.size(); ++column) out += head(column);
    return out + body_ + "</svg>\n";
  }

 private:
  static std::string label(std::string_view style, int x, int y, std::string_view xml) {
    return fmt::format("<text class=\"{}\" x=\"{}\" y=\"{}\">{}</text>\n", style, x, y, xml);
  }

  [[nodiscard]] int x_of(std::size_t column) const {
    return first_x_ + gap_ * static_cast<int>(column);
  }

  [[nodiscard]] std::string head(std::size_t column) const {
    const TracedRole& role = sequence_.roles[column];
    const int x = x_of(column);
    return fmt::format(R"(<path class="life" d="M{} 108V{}"/>)"
                       R"(<rect class="head" x="{}" y="48" width="{}" height="60" rx="8"/>)",
                       x, y_, x - kHeadWidth / 2, kHeadWidth) +
           label("role", x, 68, xml_text(shortened(role.name, kHeadCharacters - 3))) +
           label("small", x, 84, xml_text(shortened(role.actor, kHeadCharacters))) +
           label("small", x, 99, xml_text(shortened(role.node, kHeadCharacters)));
  }

  void add_arrow(const Sequence::Row& row) {
    y_ += 36;
    body_ += fmt::format(
        R"svg(<g><title>{}</title><path class="{}" d="M{} {}H{}" marker-end="url(#tip)"/>{}</g>)svg",
        xml_text(shortened(row.place + ": " + row.text, 1000)),
        row.kind == Sequence::Row::Kind::unread ? "unread" : "message", x_of(row.from), y_,
        x_of(row.to),
        label("label", (x_of(row.from) + x_of(row.to)) / 2, y_ - 7,
              xml_text(shortened(row.text, kArrowCharacters))));
  }

  void add_box(const Sequence::Row& row) {
    using Kind = Sequence::Row::Kind;
    std::vector<std::string> lines;
    const std::string heading = row.kind == Kind::violation ? "VIOLATION at " + row.place : "";
    for (const std::string* part : {&heading, &row.text, &row.detail}) {
      for (std::string& line : wrapped(*part, kBoxCharacters)) lines.push_back(std::move(line));
    }
    int width = row.kind == Kind::banner ? width_ - 2 * kMargin : 0;
    for (const std::string& line : lines) width = std::max(width, width_of(line) + kMargin);
    const int left = std::clamp(x_of(row.from) - width / 2, kMargin, width_ - kMargin - width);
    const int height = kLineHeight * static_cast<int>(lines.size()) + 12;
    y_ += 18;
    body_ += fmt::format(
        R"(<g class="{}"><rect x="{}" y="{}" width="{}" height="{}" rx="6"/>)",
        row.kind == Kind::violation ? "violation" : (row.kind == Kind::note ? "note" : "banner"),
        left, y_, width, height);
    int baseline = y_ + 2;
    for (const std::string& line : lines) {
      body_ += label("label", left + width / 2, baseline += kLineHeight, xml_text(line));
    }
    body_ += "</g>\n";
    y_ += height;
  }

  const Sequence& sequence_;
  std::string body_;
  int gap_ = kHeadWidth + kMargin;
  int width_ = 0, first_x_ = 0;
  int y_ = 108;
};

}  // namespace

std::string to_svg(const Sequence& sequence) { return SvgDrawing(sequence).draw(); }

}  // namespace troupe::inspect
