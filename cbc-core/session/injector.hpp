#pragma once

#include "cbc-core/session/dialogue.hpp"

namespace cbc::session {

// Writes the edge's own messages to the origin. None of them touches the unnamed statement, which a simple
// Query would destroy.
class Injector {
 public:
  explicit Injector(Dialogue& dialogue) : dialogue_{dialogue} {}

  // Each of these is an exchange of its own, sent only where no transaction is open.
  void probe_settings();
  // In place of call() in a session whose transactions may be DEFERRABLE.
  void probe_state_read_committed(bool with_position);
  void run_for_errand(std::string_view sql, std::span<const sql::Oid> types, std::string_view arguments,
                      std::uint32_t row_limit);
  void parse_ahead(std::string_view name, const std::shared_ptr<Statement>& statement);

  // Between two requests. Within a transaction, it would take the first snapshot.
  void call(Probe probe, Step::Audience audience = Step::Audience::nobody);
  // In place of call() amid a request, whose implicit transaction a FunctionCall would commit.
  void probe_state(bool with_position, Step::Audience audience = Step::Audience::client_if_error);

  void sync(Step::Audience audience);

  void probe_shape(std::string_view name, std::shared_ptr<Statement> statement, Step::Audience audience,
                   std::string_view declared_types = {});
  void parse_deferred(std::string_view name, const std::shared_ptr<Statement>& statement,
                      Step::Audience audience);
  void begin(const std::shared_ptr<const cache::Query>& query);
  // Once a pipeline has executed something, it refuses what cannot run in a transaction block.
  void take_snapshot(bool executes);
  void revive_portal();
  void close(const wire::Target& target, Step::Audience audience);
  // Makes the server fail here, so that it skips and aborts as after a real error.
  Step& fail(Step::Audience audience, std::shared_ptr<Statement> cause = nullptr);
  void flush();

 private:
  void read_committed();
  Step& expect(char type, Step::Audience audience);
  void bind(std::string_view sql, std::span<const sql::Oid> types, std::string_view portal,
            std::string_view arguments, Step::Audience audience);
  Step& run(std::string_view sql, std::span<const sql::Oid> types, std::string_view portal,
            std::string_view arguments, Step::Audience audience);

  Dialogue& dialogue_;
};

}  // namespace cbc::session
