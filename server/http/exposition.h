#pragma once

#include <chrono>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace ebb::http {

template <typename Rep, typename Period>
double in_seconds(std::chrono::duration<Rep, Period> duration) {
  return std::chrono::duration<double>(duration).count();
}

// Builds a page in Prometheus's text format. A label's value may be any bytes: it stays one value,
// and distinct values stay distinct.
class Exposition {
 public:
  static constexpr std::string_view kContentType = "text/plain; version=0.0.4; charset=utf-8";

  using Labels = std::vector<std::pair<std::string_view, std::string>>;

  struct Bucket {
    double bound;
    uint64_t count;  // of all observations up to the bound
  };

  // Each starts a family, to which the samples that follow belong.
  Exposition& counter(std::string_view name, std::string_view help);
  Exposition& gauge(std::string_view name, std::string_view help);
  Exposition& histogram(std::string_view name, std::string_view help);

  template <typename Number>
  void sample(Number value, const Labels& labels = {}) {
    write("", labels, static_cast<double>(value));
  }
  void distribution(std::span<const Bucket> buckets, uint64_t count, double sum,
                    const Labels& labels = {});

  std::string take() { return std::move(text_); }

 private:
  Exposition& family(std::string_view name, std::string_view type, std::string_view help);
  void write(std::string_view suffix, const Labels& labels, double value);

  std::string text_;
  std::string family_;
};

}  // namespace ebb::http
