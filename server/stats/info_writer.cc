#include "server/stats/info_writer.h"

#include <fmt/core.h>

namespace ebb {

InfoWriter::FieldValue::FieldValue(double number) : text_(fmt::format("{:.2f}", number)) {}

void InfoWriter::section(std::string_view title) {
  text_ += text_.empty() ? "# " : "\r\n# ";
  append(title, "");
  text_ += "\r\n";
}

void InfoWriter::field(std::string_view name, const FieldValue& value) {
  append(name, ":#");
  text_ += ':';
  append(value.text(), "");
  text_ += "\r\n";
}

void InfoWriter::parts(std::string_view name, std::initializer_list<Part> list) {
  append(name, ":#");
  char separator = ':';
  for (const auto& [part, value] : list) {
    text_ += std::exchange(separator, ',');
    append(part, ",=");
    text_ += '=';
    append(value.text(), ",=");
  }
  text_ += "\r\n";
}

void InfoWriter::append(std::string_view text, std::string_view separators) {
  for (const char next : text) {
    const bool control = static_cast<unsigned char>(next) < ' ';
    text_ += control || separators.contains(next) ? '_' : next;
  }
}

}  // namespace ebb
