#pragma once

#include <concepts>
#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>

namespace ebb {

// Builds the text of an INFO reply. Characters that would end a name, a part or a line are
// replaced by "_", so users' text cannot forge a field.
class InfoWriter {
 public:
  // Text, an integer, a bool (as 0 or 1) or a double (with two decimals).
  class FieldValue {
   public:
    FieldValue(std::string_view text) : text_(text) {}
    FieldValue(const std::string& text) : text_(text) {}
    FieldValue(const char* text) : text_(text) {}
    template <std::integral Integer>
    FieldValue(Integer number) : text_(std::to_string(number)) {}
    FieldValue(double number);

    const std::string& text() const { return text_; }

   private:
    std::string text_;
  };

  using Part = std::pair<std::string_view, FieldValue>;

  // Writes "# Title". INFO does this before it asks a part of the server for its fields.
  void section(std::string_view title);
  // Writes "name:value".
  void field(std::string_view name, const FieldValue& value);
  // Writes "name:a=1,b=2".
  void parts(std::string_view name, std::initializer_list<Part> list);

  const std::string& text() const { return text_; }

 private:
  void append(std::string_view text, std::string_view separators);

  std::string text_;
};

}  // namespace ebb
