#pragma once

#include "cbc-core/wire/backend.hpp"

namespace cbc::fuzz {

// Answers in the forms that PostgreSQL does, which random bytes would never keep up for long enough to fill
// a cache. It runs no SQL: a few words in a statement's text choose the reply.
class ScriptedServer {
 public:
  // Answers each whole request in `received`.
  void answer();

  wire::Buffer received;
  wire::Buffer sent;

 private:
  void answer(const wire::Message& request);
  void run(std::string_view sql);
  void fail();
  void describe_rows();

  std::string last_parsed_;
  char status_ = wire::status::idle;
  bool is_skipping_ = false;
};

}  // namespace cbc::fuzz
