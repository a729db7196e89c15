#pragma once

#include "cbc-core/modes/dedup/edge_end.hpp"
#include "cbc-core/modes/dedup/window.hpp"

namespace cbc::dedup {

// A StreamChannel is one relayed connection at the edge, which its owner uses like a socket. It belongs to
// its owner's thread.
class StreamChannel final : public net::Channel {
 public:
  StreamChannel(std::shared_ptr<net::ChannelOwner> owner, Window requests,
                std::function<void(Submission)> send)
      : owner_{std::move(owner)}, send_{std::move(send)}, requests_{std::move(requests)} {}

  void take(Delivery delivery);

  void pump(bool want_input) override;
  void end_output() override { ending_output_ = true; }
  void close() override;
  std::string peer_certificate() const override { return certificate_; }
  net::Delays delays() const override { return delays_; }

 private:
  Submission next_submission(std::size_t room);

  std::shared_ptr<net::ChannelOwner> owner_;
  std::function<void(Submission)> send_;
  std::string certificate_;
  Window requests_;
  net::Delays delays_;
  std::size_t delivered_ = 0;  // Since the owner last asked for more.
  std::size_t credit_ = 0;
  bool ending_output_ = false;
};

}  // namespace cbc::dedup
