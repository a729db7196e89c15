#include "cbc-core/modes/replica/backend.hpp"

#include <utility>

namespace cbc::replica {
namespace {

constexpr std::string_view own_statement = "cbc-proxy: own request";
// A pool may prepare thousands of statements at once.
constexpr std::size_t most_own_requests = 10'000, most_unsent_bytes = 4 << 20;

}  // namespace

void Backend::sync(Then then) {
  wire::write_empty(peer.to, wire::request::sync);
  requests_.push_back(std::move(then));
}

// The Close has a request of its own, so that no error can void it.
void Backend::run(std::string_view sql, Then then) {
  wire::write_parse(peer.to, own_statement, sql);
  wire::write_bind(peer.to, {"", own_statement, wire::no_arguments});
  wire::write_execute(peer.to, {});
  sync(std::move(then));
  wire::write_target(peer.to, wire::request::close, {false, own_statement});
  sync();
}

bool Backend::claims(const session::ReplyReader::Piece& piece) {
  namespace reply = wire::reply;
  const char type = piece.type();
  if (requests_.empty() || type == reply::notification || type == reply::parameter_status ||
      (piece.is_whole && wire::is_fatal(piece.message)))
    return false;
  if (!requests_.front()) {
    if (type == reply::ready) requests_.pop_front();
    return false;
  }
  if (type == reply::error || !piece.is_whole) {
    has_failed_ = true;
  } else if (type == reply::data_row || type == reply::parameter_description) {
    parts_.emplace_back(piece.message.body());
  } else if (type == reply::row_description) {
    parts_.push_back(wire::result_type(piece.message.body()));
  } else if (type == reply::ready) {
    const Then then = std::move(requests_.front());
    requests_.pop_front();
    Answer answer = std::exchange(parts_, {});
    if (std::exchange(has_failed_, false)) answer.reset();
    then(answer);
  }
  return true;
}

bool Backend::is_far_behind() const {
  return requests_.size() > most_own_requests || peer.to.size() > most_unsent_bytes;
}

}  // namespace cbc::replica
