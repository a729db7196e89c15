#include "support/line_reader.hpp"

#include <fmt/format.h>

#include "support/error.hpp"
#include "support/text_file.hpp"

namespace cbc {
namespace {

// An archive may hold any number of files, and its user knows which are meant.
void refuse_archive(const std::string& name, std::string_view start) {
  constexpr std::size_t tar_mark = 257;
  const char* const kind =
      start.starts_with("PK\3\4")       ? "zip"
      : start.starts_with("7z\xBC\xAF") ? "7z"
      : start.substr(std::min(tar_mark, start.size())).starts_with("ustar") && start.find('\0') < tar_mark
          ? "tar"
          : nullptr;
  if (kind)
    throw SetupError{fmt::format("{} is a {} archive; unpack it, and give the files in it", name, kind)};
}

}  // namespace

LineReader::LineReader(const std::filesystem::path& path, std::size_t longest_line)
    : file_{path}, longest_line_{longest_line} {
  const std::string_view first = file_.next_block();
  refuse_archive(file_.name(), first);
  if (const std::string encoding = encoding_of(first); encoding != "UTF-8")
    converter_.reset(iconv_open("UTF-8", encoding.c_str()));
  decode(first);
  if (text_.starts_with(byte_order_mark)) used_ = byte_order_mark.size();
  const std::size_t ending = text_.find_first_of("\r\n");
  has_returns_ = ending != std::string::npos && text_[ending] == '\r';
  if (has_returns_ && text_.find('\n') == std::string::npos) separator_ = '\r';
}

bool LineReader::next(std::string& line) {
  line.clear();
  for (bool has_ending = false; !has_ending;) {
    if (used_ == text_.size() && !refill()) {
      if (line.empty()) return false;
      break;
    }
    const std::size_t end = std::min(text_.find(separator_, used_), text_.size());
    line.append(text_, used_, end - used_);
    has_ending = end < text_.size();
    used_ = end + has_ending;
    if (line.size() > longest_line_)
      fail(fmt::format("the line is longer than {} MiB; check that this is the right file",
                       longest_line_ >> 20));
  }
  if (has_returns_ && line.ends_with('\r')) line.pop_back();
  ++number_;
  return true;
}

bool LineReader::refill() {
  const std::string_view block = file_.next_block();
  // What is left is no character, unless it is the start of one that goes on in this block.
  if (undecoded_.size() > (block.empty() ? 0 : 3)) fail("this is damaged UTF-16; save the file as UTF-8");
  decode(block);
  return !block.empty();
}

void LineReader::decode(std::string_view block) {
  used_ = 0;
  text_ = block;
  if (!converter_) return;
  undecoded_ += block;
  text_.resize(2 * undecoded_.size());
  char *in = undecoded_.data(), *out = text_.data();
  std::size_t in_left = undecoded_.size(), out_left = text_.size();
  iconv(converter_.get(), &in, &in_left, &out, &out_left);
  undecoded_.erase(0, undecoded_.size() - in_left);
  text_.resize(text_.size() - out_left);
}

void LineReader::fail(std::string_view reason) const {
  throw SetupError{fmt::format("{}:{}: {}", file_.name(), number_ + 1, reason)};
}

}  // namespace cbc
