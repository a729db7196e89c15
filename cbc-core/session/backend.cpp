#include "cbc-core/session/backend.hpp"

#include <fmt/format.h>

namespace cbc::session {
namespace {

constexpr std::string_view own_name = "cbc-proxy's own";

// The OIDs of built-in functions never change. A FunctionCall needs neither parsing nor planning.
wire::Oid function_of(Probe probe) {
  constexpr wire::Oid pg_current_wal_flush_lsn = 3330, pg_current_xact_id_if_assigned = 5060,
                      pg_current_snapshot = 5061;
  if (probe == Probe::snapshot) return pg_current_snapshot;
  return probe == Probe::own_xid ? pg_current_xact_id_if_assigned : pg_current_wal_flush_lsn;
}

// The server raises a timeout, a cancel request or a conflict with recovery at whatever it reads next.
bool is_interruption(const Reply& reply) {
  if (reply.type != wire::reply::error) return false;
  const std::string_view code = wire::error_field(reply.message.body(), 'C');
  return code == "57014" || code == "40001" || code == "40P01";
}

}  // namespace

void ProbedState::learn(Probe probe, std::optional<std::string_view> value) {
  wire::Reader reader{value.value_or("")};
  if (probe == Probe::snapshot) {
    const std::uint32_t running = reader.int32();
    reader.int64();
    xmax_ = reader.int64();
    snapshot_ = reader.ok() ? std::optional{xmax_ - running} : std::nullopt;
  } else {
    (probe == Probe::own_xid ? own_xid : position) = reader.int64();
  }
}

void Backend::attach(Peer peer, ServerState state) {
  from_ = &peer.from;
  to_ = &peer.to;
  state_ = std::move(state);
}

ServerState Backend::detach() {
  from_ = &no_input_;
  to_ = &unattached_;
  return std::exchange(state_, {});
}

SentMessage& Backend::expect(char type, const Recipient& recipient) {
  is_skipping_ &= type != wire::request::sync;
  SentMessage& sent = in_flight_.emplace_back();
  sent.type = type;
  sent.purpose = recipient.purpose;
  sent.handler = recipient.handler;
  return sent;
}

void Backend::expect_copy() {
  in_flight_.back().may_start_copy = true;
  copy_ = Copy::possible;
}

// A Query may hold another COPY.
void Backend::on_copy_ended() {
  copy_ = in_flight_.front().type == wire::request::query ? Copy::possible : Copy::none;
}

void Backend::void_request() {
  for (SentMessage& sent : in_flight_) {
    if (sent.type == wire::request::sync) break;
    sent.purpose = Purpose::voided;
  }
}

SentMessage& Backend::parse(std::string_view name, std::string_view sql, std::span<const sql::Oid> types,
                            const Recipient& recipient) {
  wire::write_parse(*to_, name, sql, types);
  return expect(wire::request::parse, recipient);
}

SentMessage& Backend::describe(const wire::Target& target, const Recipient& recipient) {
  wire::write_target(*to_, wire::request::describe, target);
  return expect(wire::request::describe, recipient);
}

void Backend::close(const wire::Target& target, const Recipient& recipient) {
  wire::write_target(*to_, wire::request::close, target);
  expect(wire::request::close, recipient);
}

SentMessage& Backend::sync(const Recipient& recipient) {
  wire::write_empty(*to_, wire::request::sync);
  return expect(wire::request::sync, recipient);
}

// The statement is closed first too, in case an error left it behind.
void Backend::bind(std::string_view sql, std::span<const sql::Oid> types, std::string_view portal,
                   std::string_view arguments, const Recipient& recipient) {
  close({false, own_name}, recipient);
  parse(own_name, sql, types, recipient);
  wire::write_bind(*to_, {portal, own_name, arguments});
  expect(wire::request::bind, recipient);
  close({false, own_name}, recipient);
}

SentMessage& Backend::execute(const wire::Execute& execute, const Recipient& recipient) {
  wire::write_execute(*to_, execute);
  return expect(wire::request::execute, recipient);
}

SentMessage& Backend::run(std::string_view sql, const Recipient& recipient, std::string_view arguments) {
  bind(sql, {}, own_name, arguments, recipient);
  SentMessage& sent = execute({own_name}, recipient);
  close({true, own_name}, recipient);
  return sent;
}

void Backend::close_own_portal(const Recipient& recipient) { close({true, own_name}, recipient); }

void Backend::simple_query(std::string_view sql, const Recipient& recipient) {
  wire::Writer{*to_, wire::request::query}.cstring(sql);
  expect(wire::request::query, recipient);
}

void Backend::query(std::string_view sql, std::span<const sql::Oid> types, std::string_view arguments,
                    std::uint32_t row_limit, const Recipient& recipient) {
  bind(sql, types, own_name, arguments, recipient);
  describe({true, own_name}, recipient);
  execute({own_name, row_limit}, recipient);
  close_own_portal(recipient);
}

void Backend::run_in_unnamed_portal(const Prepared& prepared, std::string_view arguments) {
  bind(prepared.query->bare_text, prepared.parameter_types, "", arguments, Purpose::amid_client);
  execute({}, Purpose::amid_client);
}

void Backend::take_snapshot(bool executes) {
  if (executes) {
    run("SELECT", Purpose::required);
    return;
  }
  close({false, own_name}, Purpose::required);
  parse(own_name, "SELECT", {}, Purpose::required);
  close({false, own_name}, Purpose::required);
}

void Backend::call(Probe probe, const Recipient& recipient) {
  wire::write_function_call(*to_, function_of(probe));
  expect(wire::request::function_call, recipient).probe = probe;
}

// A Flush goes only behind replies that the server still holds. An error that it draws then comes with them.
void Backend::flush() {
  if (in_flight_.empty()) return;
  SentMessage& last = in_flight_.back();
  if (!wire::ends_request(last.type) && !std::exchange(last.is_flushed, true))
    wire::write_empty(*to_, wire::request::flush);
}

void Backend::keep_alive() {
  wire::write_empty(*to_, wire::request::sync);
  ++keep_alives_;
}

std::optional<Reply> Backend::next_reply(std::size_t largest_whole_row) {
  const bool is_probe = !in_flight_.empty() && in_flight_.front().probe != Probe::none;
  while (true) {
    std::optional<Reply> reply = next_piece(is_probe ? wire::largest_reply : largest_whole_row);
    if (!reply) return reply;
    const char type = reply->type;
    const bool is_error = type == wire::reply::error, is_ready = type == wire::reply::ready;
    if (type == wire::reply::notification || type == wire::reply::parameter_status ||
        (is_error && wire::is_fatal(reply->message)))
      return reply;
    if (keep_alives_ > 0 && (is_ready || is_error)) {
      keep_alives_ -= is_ready;
      consume(*reply);
      continue;
    }
    // An error that nothing awaits was drawn by a Flush, unless a ReadyForQuery follows by itself.
    if (in_flight_.empty() && (is_ready || is_error)) is_skipping_ = is_error;
    if (!in_flight_.empty()) match(*reply);
    return reply;
  }
}

std::optional<Reply> Backend::next_piece(std::size_t largest_whole_row) {
  const std::string_view input = from_->view();
  if (input.empty()) return std::nullopt;
  if (left_of_row_ == 0) {
    const wire::Framed framed = wire::next_message(input, wire::largest_reply);
    if (const auto* const message = std::get_if<wire::Message>(&framed))
      return Reply{message->type(), *message};
    const auto* const incomplete = std::get_if<wire::Incomplete>(&framed);
    if (!incomplete) throw Fatal{{"08P01", "cbc-proxy cannot follow what the database sent"}};
    const bool is_row = input.front() == wire::reply::data_row || input.front() == wire::reply::copy_data;
    if (!is_row || incomplete->size <= largest_whole_row) return std::nullopt;
    left_of_row_ = incomplete->size;
  }
  const std::string_view bytes = input.substr(0, left_of_row_);
  left_of_row_ -= bytes.size();
  return Reply{wire::reply::data_row, {bytes}, false};
}

void Backend::match(Reply& reply) {
  reply.to = &in_flight_.front();
  reply.is_first = !std::exchange(has_first_replied_, true);
  if (reply.is_whole && !wire::suits(reply.to->type, reply.type)) throw lost_track();
  // If the Flush drew it, the server skips this message, and nothing on the wire tells the two cases apart.
  if (reply.is_first && reply.to->follows_flush && is_interruption(reply)) {
    throw Fatal{{"08P01",
                 fmt::format("cbc-proxy cannot tell which request this error ends: {}",
                             wire::error_field(reply.message.body(), 'M')),
                 "Send a Sync before a simple Query."}};
  }
}

void Backend::consume(const Reply& reply) {
  if (const SentMessage* const sent = reply.to) {
    if (sent->handler) {
      (*sent->handler)(reply);
    } else if (sent->probe != Probe::none && reply.is_whole) {
      learn(sent->probe, reply.message);
    }
    if (reply.type == wire::reply::copy_in) {
      in_flight_.front().may_start_copy = true;
      copy_ = Copy::running;
    }
    if (reply.type == wire::reply::error) {
      on_error();
    } else if (wire::completes(sent->type, reply.type)) {
      pop();
    }
  } else if (reply.type == wire::reply::parameter_status) {
    on_parameter(reply.message.body());
  }
  from_->consume(reply.message.bytes.size());
}

void Backend::learn(Probe probe, const wire::Message& message) {
  if (message.type() == wire::reply::function_result)
    probed_.learn(probe, wire::Reader{message.body()}.value());
  if (probe != Probe::state || message.type() != wire::reply::data_row) return;
  auto values = wire::read_values(message.body());
  values.resize(3);
  probed_.learn(Probe::snapshot, values[0]);
  probed_.learn(Probe::own_xid, values[1]);
  probed_.learn(Probe::flushed_position, values[2]);
}

void Backend::on_parameter(std::string_view body) {
  const auto changed = std::make_shared<Parameters>(state_.parameters ? *state_.parameters : Parameters{});
  note_parameter(*changed, body);
  state_.parameters = changed;
}

// A message that ends a request still gets its ReadyForQuery. After any other, the server skips to a Sync.
void Backend::on_error() {
  if (wire::ends_request(in_flight_.front().type)) {
    if (copy_ == Copy::running) copy_ = Copy::possible;
    return;
  }
  while (!in_flight_.empty() && in_flight_.front().type != wire::request::sync) pop();
  is_skipping_ = in_flight_.empty();
}

void Backend::pop() {
  if (in_flight_.front().may_start_copy) copy_ = Copy::none;
  in_flight_.pop_front();
  has_first_replied_ = false;
}

}  // namespace cbc::session
