#pragma once

#include <filesystem>
#include <mutex>

#include "cbc-core/cache/store.hpp"
#include "support/file_descriptor.hpp"

namespace cbc::cache {

// The format is in docs/replacement.md.
inline constexpr std::string_view trace_signature = "cbc-trace";
inline constexpr unsigned trace_format = 1;

// Records all that another cache would need to follow this one's reads and invalidations. Thread-safe.
class Trace {
 public:
  // Throws SetupError.
  explicit Trace(std::filesystem::path path);
  ~Trace() { flush(); }

  // Until this the file stays empty, so an edge that fails to start leaves it fit for the next.
  void start();

  void on_template(const Template& admitted);
  void on_retired(const Template& retired);
  void on_hit(Entry& entry);
  void on_miss(const Result& result, Duration time);
  // A miss that left no entry: it failed, was too large, was overtaken by a write, or shared another's trip.
  void on_unstored();
  void on_drop(const Watch& watch, const Drop& drop);

  void flush();

 private:
  void add(std::string_view line);
  void write_out();

  std::filesystem::path path_;
  std::mutex mutex_;
  FileDescriptor file_;
  std::string unwritten_;
};

}  // namespace cbc::cache
