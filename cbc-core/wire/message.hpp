#pragma once

#include <arpa/inet.h>

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string_view>
#include <variant>

#include "cbc-core/wire/buffer.hpp"

// PostgreSQL's framing: a type byte, then a big-endian length that counts itself. The link between edge and
// origin service uses it too.
namespace cbc::wire {

inline constexpr std::size_t header_size = 5;
inline constexpr std::uint32_t null_length = 0xFFFFFFFF;

// A Message is a view of one whole message, with its header.
struct Message {
  std::string_view bytes;

  char type() const { return bytes[0]; }
  std::string_view body() const { return bytes.substr(header_size); }
};

// `size` is that of the whole message, or zero while even its header is incomplete.
struct Incomplete {
  std::size_t size = 0;
};

struct Malformed {
  bool too_large = false;
};

// A Reader reads fields. After running out of bytes it yields zeros and stays failed, so callers check once.
class Reader {
 public:
  explicit Reader(std::string_view bytes) : rest_{bytes} {}

  std::string_view bytes(std::size_t count) {
    if (count > rest_.size()) return fail();
    const std::string_view taken = rest_.substr(0, count);
    rest_.remove_prefix(count);
    return taken;
  }

  std::string_view cstring() {
    const std::size_t end = rest_.find('\0');
    return end == std::string_view::npos ? fail() : bytes(end + 1).substr(0, end);
  }

  // A length and that many bytes, or NULL.
  std::optional<std::string_view> value() {
    const std::uint32_t length = int32();
    return length == null_length ? std::nullopt : std::optional{bytes(length)};
  }

  std::uint8_t int8() { return number(1); }
  std::uint16_t int16() { return number(2); }
  std::uint32_t int32() { return number(4); }
  std::uint64_t int64() { return number(8); }

  std::string_view rest() const { return rest_; }
  bool ok() const { return ok_; }
  bool finished() const { return ok_ && rest_.empty(); }

 private:
  std::uint64_t number(std::size_t size) {
    std::uint64_t value = 0;
    for (const unsigned char byte : bytes(size)) value = value << 8 | byte;
    return value;
  }

  std::string_view fail() {
    ok_ = false;
    return rest_ = {};
  }

  std::string_view rest_;
  bool ok_ = true;
};

// A Writer appends one message, and fills in its length when it goes out of scope.
class Writer {
 public:
  Writer(Buffer& output, char type) : output_{output}, length_at_{output.size() + 1} { int8(type).int32(0); }
  Writer(const Writer&) = delete;
  ~Writer() {
    const std::size_t length = output_.size() - length_at_;
    for (int i = 0; i < 4; ++i) output_.data()[length_at_ + i] = static_cast<char>(length >> (24 - 8 * i));
  }

  Writer& bytes(std::string_view value) {
    output_.append(value);
    return *this;
  }
  Writer& cstring(std::string_view value) { return bytes(value).int8(0); }
  Writer& value(std::optional<std::string_view> value) {
    return value ? int32(value->size()).bytes(*value) : int32(null_length);
  }
  Writer& int8(std::uint8_t value) { return number(value, 1); }
  Writer& int16(std::uint16_t value) { return number(value, 2); }
  Writer& int32(std::uint32_t value) { return number(value, 4); }
  Writer& int64(std::uint64_t value) { return number(value, 8); }

 private:
  Writer& number(std::uint64_t value, std::size_t size) {
    char digits[8];
    for (std::size_t i = 0; i < size; ++i) digits[i] = static_cast<char>(value >> (8 * (size - 1 - i)));
    return bytes({digits, size});
  }

  Buffer& output_;
  std::size_t length_at_;
};

using Framed = std::variant<Message, Incomplete, Malformed>;

// The size of the message whose header starts `input`, for those who pass on even what is malformed.
inline std::size_t claimed_size(std::string_view input) {
  return std::max(std::size_t{Reader{input.substr(1)}.int32()} + 1, header_size);
}

// A hit calls it for each message, and in a large unit the compiler would stop inlining it.
[[gnu::always_inline]] inline Framed next_message(std::string_view input, std::size_t limit) {
  if (input.size() < header_size) return Incomplete{};
  std::uint32_t length = 0;
  std::memcpy(&length, input.data() + 1, sizeof length);
  const std::size_t size = std::size_t{ntohl(length)} + 1;
  if (size < header_size || size > limit) return Malformed{.too_large = size > limit};
  if (input.size() < size) return Incomplete{size};
  return Message{{input.data(), size}};
}

}  // namespace cbc::wire
