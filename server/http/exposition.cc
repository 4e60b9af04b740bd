#include "server/http/exposition.h"

#include <fmt/core.h>

namespace ebb::http {
namespace {

// The format demands valid UTF-8, so whatever is not printable ASCII is written as in a URL.
std::string label_value(std::string_view bytes) {
  std::string text;
  for (const char next : bytes) {
    const auto code = static_cast<unsigned char>(next);
    if (code < ' ' || code > '~' || next == '%') {
      text += fmt::format("%{:02X}", code);
      continue;
    }
    if (next == '"' || next == '\\') text += '\\';
    text += next;
  }
  return text;
}

}  // namespace

Exposition& Exposition::counter(std::string_view name, std::string_view help) {
  return family(name, "counter", help);
}

Exposition& Exposition::gauge(std::string_view name, std::string_view help) {
  return family(name, "gauge", help);
}

Exposition& Exposition::histogram(std::string_view name, std::string_view help) {
  return family(name, "histogram", help);
}

void Exposition::distribution(std::span<const Bucket> buckets, uint64_t count, double sum,
                              const Labels& labels) {
  Labels bounded = labels;
  std::string& bound = bounded.emplace_back("le", "").second;
  for (const Bucket& bucket : buckets) {
    bound = fmt::format("{}", bucket.bound);
    write("_bucket", bounded, static_cast<double>(bucket.count));
  }
  bound = "+Inf";
  write("_bucket", bounded, static_cast<double>(count));
  write("_sum", labels, sum);
  write("_count", labels, static_cast<double>(count));
}

Exposition& Exposition::family(std::string_view name, std::string_view type,
                               std::string_view help) {
  family_ = name;
  text_ += fmt::format("# HELP {0} {1}\n# TYPE {0} {2}\n", name, help, type);
  return *this;
}

void Exposition::write(std::string_view suffix, const Labels& labels, double value) {
  text_ += family_;
  text_ += suffix;
  char separator = '{';
  for (const auto& [name, bytes] : labels) {
    text_ += fmt::format("{}{}=\"{}\"", std::exchange(separator, ','), name, label_value(bytes));
  }
  text_ += fmt::format("{} {}\n", labels.empty() ? "" : "}", value);
}

}  // namespace ebb::http
