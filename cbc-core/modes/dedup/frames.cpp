#include "cbc-core/modes/dedup/frames.hpp"

namespace cbc::dedup {
namespace {

constexpr std::size_t largest_payload = 256 << 10;

}  // namespace

void append_number(std::string& output, std::uint64_t number) {
  for (; number >= 0x80; number >>= 7) output += static_cast<char>(number | 0x80);
  output += static_cast<char>(number);
}

// It reads nine bytes at most, so sums of a few such numbers cannot overflow.
std::uint64_t read_number(wire::Reader& input) {
  std::uint64_t number = 0;
  for (int shift = 0; shift < 63; shift += 7) {
    const std::uint8_t byte = input.int8();
    number |= std::uint64_t{byte & 0x7FU} << shift;
    if (byte < 0x80) break;
  }
  return number;
}

void write_frame(wire::Buffer& output, const Frame& frame) {
  std::string header(1, static_cast<char>(frame.kind));
  for (const std::uint64_t number : {frame.stream, frame.number, std::uint64_t{frame.payload.size()}})
    append_number(header, number);
  output.append(header);
  output.append(frame.payload);
}

std::variant<Frame, wire::Incomplete, wire::Malformed> next_frame(std::string_view& input) {
  wire::Reader reader{input};
  Frame frame{static_cast<Frame::Kind>(reader.int8()), read_number(reader), read_number(reader)};
  const std::uint64_t size = read_number(reader);
  if (size > largest_payload) return wire::Malformed{.too_large = true};
  frame.payload = reader.bytes(size);
  if (!reader.ok()) return wire::Incomplete{};
  input = reader.rest();
  return frame;
}

}  // namespace cbc::dedup
