#include "testbed/clients/script_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "support/error.hpp"

namespace cbc::lab {
namespace {

// PostgreSQL takes no longer one.
constexpr std::size_t longest_script_statement = 1 << 30;
constexpr std::size_t kept_words = 5;

bool is_of_word(unsigned char letter) { return std::isalnum(letter) || letter == '_' || letter >= 0x80; }

}  // namespace

ScriptReader::ScriptReader(const std::filesystem::path& file, std::string name)
    : lines_{file, longest_script_statement}, name_{std::move(name)} {}

std::optional<ScriptReader::Statement> ScriptReader::next() {
  while (true) {
    while (!rest_.empty()) {
      if (take_token()) return std::exchange(statement_, {});
    }
    if (statement_.text.size() > longest_script_statement)
      fail(statement_.line, "this statement does not end within 1 GiB; check its quotes");
    if (!lines_.next(line_)) break;
    if (line_.find('\0') != std::string::npos)
      fail(lines_.number(),
           "this is neither SQL nor an archive of pg_dump's; give a dump, plain or compressed");
    rest_ = line_ += '\n';
  }
  if (statement_.text.empty()) return std::nullopt;
  if (!closing_quote_.empty())
    fail(statement_.line, "a quote in this statement is never closed; is the file cut short?");
  return std::exchange(statement_, {});
}

bool ScriptReader::take_token() {
  const char letter = rest_.front();
  if (!closing_quote_.empty()) {
    take_quoted();
  } else if (comments_ > 0 || rest_.starts_with("/*") || rest_.starts_with("--") ||
             std::isspace(static_cast<unsigned char>(letter))) {
    take_comment();
  } else if (letter == '\\' && statement_.text.empty()) {
    take(rest_.size());
    return true;
  } else if (is_of_word(letter)) {
    take_word();
  } else {
    const std::size_t tag_end =
        letter == '$' ? std::find_if_not(rest_.begin() + 1, rest_.end(), is_of_word) - rest_.begin() : 0;
    if (letter == '\'' || letter == '"' || rest_[tag_end] == '$')
      closing_quote_ = rest_.substr(0, tag_end + 1);
    has_escapes_ = letter == '\'' && last_word_ == "E" && std::toupper(statement_.text.back()) == 'E';
    brackets_ += (letter == '(') - (letter == ')');
    last_word_.clear();
    take(std::max<std::size_t>(closing_quote_.size(), 1));
    return letter == ';' && brackets_ <= 0 && blocks_ == 0;
  }
  return false;
}

void ScriptReader::take_quoted() {
  const std::size_t end = has_escapes_ ? rest_.find_first_of("'\\") : rest_.find(closing_quote_);
  if (end == std::string_view::npos) return take(rest_.size());
  if (has_escapes_ && (rest_[end] == '\\' || rest_[end + 1] == '\'')) return take(end + 2);
  take(end + std::exchange(closing_quote_, {}).size());
}

// Or a blank. Those before a statement are dropped.
void ScriptReader::take_comment() {
  const bool opens = rest_.starts_with("/*"), closes = comments_ > 0 && rest_.starts_with("*/");
  const std::size_t count = opens || closes                             ? 2
                            : comments_ == 0 && rest_.starts_with("--") ? rest_.size()
                                                                        : 1;
  comments_ += opens - closes;
  statement_.text.empty() ? rest_.remove_prefix(count) : take(count);
}

void ScriptReader::take_word() {
  std::string word{rest_.begin(), std::find_if(rest_.begin(), rest_.end(), [](char letter) {
                     return !is_of_word(letter) && letter != '$';
                   })};
  take(word.size());
  for (char& letter : word) letter = static_cast<char>(std::toupper(static_cast<unsigned char>(letter)));
  blocks_ +=
      (word == "ATOMIC" && last_word_ == "BEGIN") + (blocks_ > 0 ? (word == "CASE") - (word == "END") : 0);
  if (statement_.words.size() < kept_words) statement_.words.push_back(word);
  last_word_ = std::move(word);
}

void ScriptReader::take(std::size_t count) {
  if (statement_.text.empty()) statement_.line = lines_.number();
  statement_.text += rest_.substr(0, count);
  rest_.remove_prefix(count);
}

void ScriptReader::fail(std::size_t line, std::string_view reason) const {
  throw SetupError{fmt::format("{}:{}: {}", name_, line, reason)};
}

}  // namespace cbc::lab
