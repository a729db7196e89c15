#include "cbc-core/cache/trace.hpp"

#include <fcntl.h>
#include <spdlog/spdlog.h>

#include "support/error.hpp"
#include "support/system.hpp"

namespace cbc::cache {
namespace {

// A tag is a plain hash of key values, which anyone could find by trying. KeyHash's seed is not kept.
std::string disguised(std::span<const Tag> tags) {
  std::string words;
  for (const Tag& tag : tags)
    words += fmt::format(" {:x}", KeyHash{}({reinterpret_cast<const char*>(&tag), sizeof tag}));
  return words;
}

}  // namespace

Trace::Trace(std::filesystem::path path) : path_{std::move(path)} {
  file_.reset(::open(path_.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0644));
  if (!file_) fail_with_errno("write " + path_.string(), "give --trace another path");
  if (::lseek(file_.get(), 0, SEEK_END) > 0)
    throw SetupError{fmt::format("{} is not empty; move it, or give --trace a new file", path_.string())};
}

void Trace::start() { add(fmt::format("{} {}", trace_signature, trace_format)); }

void Trace::on_template(const Template& admitted) {
  std::string line = fmt::format("template {}", admitted.id);
  for (const auto& dependency : admitted.dependencies) line += fmt::format(" {}", dependency.watch->id());
  add(line);
}

void Trace::on_retired(const Template& retired) { add(fmt::format("retire {}", retired.id)); }

void Trace::on_hit(Entry& entry) {
  add(fmt::format("hit {} {:x} {}{}", entry.of().id, KeyHash{}(entry.key()), entry.charge,
                  disguised(entry.tags())));
}

void Trace::on_miss(const Result& result, Duration time) {
  add(fmt::format("miss {} {:x} {} {}{}", result.of->id, KeyHash{}(result.key), result.charge,
                  time / std::chrono::microseconds{1}, disguised(result.tags)));
}

void Trace::on_unstored() { add("unstored"); }

void Trace::on_drop(const Watch& watch, const Drop& drop) {
  add(fmt::format("drop {}{}", watch.id(), disguised(drop.tags)));
}

void Trace::flush() {
  const std::lock_guard lock{mutex_};
  write_out();
}

void Trace::add(std::string_view line) {
  const std::lock_guard lock{mutex_};
  unwritten_.append(line).push_back('\n');
  if (unwritten_.size() >= 1 << 16) write_out();
}

// A trace with a gap would mislead, so the first failure ends it.
void Trace::write_out() {
  for (std::string_view rest = unwritten_; file_ && !rest.empty();) {
    if (const ssize_t written = ::write(file_.get(), rest.data(), rest.size()); written >= 0) {
      rest.remove_prefix(written);
    } else if (errno != EINTR) {
      spdlog::error("the trace {} ends here: {}", path_.string(), std::generic_category().message(errno));
      file_.reset();
    }
  }
  unwritten_.clear();
}

}  // namespace cbc::cache
