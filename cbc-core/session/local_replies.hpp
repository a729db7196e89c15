#pragma once

#include "cbc-core/session/dialogue.hpp"

namespace cbc::session {

// Answers a request without the origin, if every message in it can be. A request is a Query, or extended
// messages up to a Sync or Flush. Answering all or none keeps PostgreSQL's order and its rules for errors.
class LocalReplies {
 public:
  enum class Outcome { answered, incomplete, paused, forward };
  // To what the edge has stored. While it is paused, a request that it would answer waits, and others go on.
  enum class Access { open, paused, shut };

  // The first result that a request lacks.
  struct Miss {
    Flights::Miss flight;
    Question question;
    std::size_t start = 0;         // Of its messages within the request.
    std::size_t request_size = 0;  // If the question may go to the origin.
  };

  // A reply that is not in the result cache.
  struct Borrowed {
    enum class Lender { flight, errand, errand_as_hit };

    std::string key;
    std::shared_ptr<const cache::Template> of;
    Lender lender = Lender::flight;
    std::shared_ptr<const std::string> reply;
  };

  // What the caller knows of the request at the head of the client's input.
  struct Request {
    Access access = Access::shut;
    bool is_directive = false;
    std::size_t end = SIZE_MAX;  // Only its messages before this place are to be answered.
  };

  explicit LocalReplies(Dialogue& dialogue) : dialogue_{dialogue} {}

  // Only while nothing is in flight.
  Outcome attempt(TimePoint now, std::span<const Borrowed> borrowed, Request request);

  // After an attempt that said to forward.
  std::optional<Miss> take_miss() { return std::exchange(miss_, std::nullopt); }
  // After one that was answered.
  bool has_written_ready() const { return has_written_ready_; }
  std::size_t bytes() const { return key_.capacity(); }

 private:
  // A Parse, or with no `prepared` a Close.
  struct Edit {
    std::string_view name;
    std::string_view sql;
    std::shared_ptr<const Prepared> prepared;
    bool is_described = false;
  };

  Outcome answer_request(Request asked);
  Outcome answer_execution();
  bool answer_query(std::string_view body, bool is_directive);
  bool answer_parse(std::string_view body);
  bool answer_describe(std::string_view body);
  bool answer_close(std::string_view body);
  bool answer_control(const std::shared_ptr<const cache::Query>& query);
  bool may_begin() const;
  bool may_access();
  bool serve();
  void note_miss(Question question, std::optional<std::vector<cache::Tag>> tags, std::size_t start,
                 std::size_t size);
  const Edit* last_edit(std::string_view name) const;
  bool exists(std::string_view name) const;
  // What a name means at this point of the request.
  struct Found {
    const std::shared_ptr<const Prepared>& prepared;
    bool is_undescribed = false;
  };
  Found find(std::string_view name) const;
  bool in_transaction() const { return begin_ || dialogue_.transaction.status != wire::status::idle; }
  void write_ready();
  void replace_portal(std::shared_ptr<const Prepared> prepared, std::string_view arguments = {});
  void note_described(std::string_view name);
  void commit(TimePoint now);

  Dialogue& dialogue_;
  std::string key_;
  std::optional<Miss> miss_;

  // The attempt in progress, none of which counts until commit().
  std::span<const Borrowed> borrowed_;
  Access access_ = Access::shut;
  bool needs_access_ = false;
  bool has_written_ready_ = false;
  std::vector<std::string_view> described_;  // Deferred statements of earlier requests.
  std::size_t used_ = 0;
  std::vector<Edit> edits_;
  std::vector<std::shared_ptr<const cache::Template>> hits_;
  std::vector<const cache::Template*> shared_;
  std::shared_ptr<const cache::Query> begin_;
  LocalReads reads_ = LocalReads::none;
  bool replaces_portal_ = false;
  bool portal_is_suspended_ = false;
  std::shared_ptr<const Prepared> portal_;
  std::string_view portal_arguments_;
};

}  // namespace cbc::session
