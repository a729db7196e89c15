#pragma once

#include <limits>
#include <map>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace cbc::sites {

// The request is at fault, and is answered with status 400.
class BadRequest : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// The fields of a request's query and body. Each function throws BadRequest.
class Form {
 public:
  // Adds fields in application/x-www-form-urlencoded. Of two with one name, the later counts.
  void read(std::string_view encoded);

  const std::string& text(std::string_view name) const;
  int integer(std::string_view name, int least = 0, int most = std::numeric_limits<int>::max()) const;
  // Zero if the field is absent.
  int optional_integer(std::string_view name, int least, int most) const;

  // Whether it is there, and not empty.
  bool is_filled(std::string_view name) const;
  std::vector<std::string> names_with(std::string_view prefix) const;

 private:
  std::map<std::string, std::string, std::less<>> fields_;
};

}  // namespace cbc::sites
