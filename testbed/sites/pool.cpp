#include "testbed/sites/pool.hpp"

#include <boost/asio/post.hpp>
#include <boost/asio/use_awaitable.hpp>

namespace cbc::sites {

namespace asio = boost::asio;

Pool::Pool(const asio::any_io_executor& executor, ConnectionOptions options, const Statements& statements,
           int size)
    : options_{std::move(options)} {
  for (int i = 0; i < size; ++i) free_.push_back(&connections_.emplace_back(executor, options_, statements));
}

Task<Connection*> Pool::borrow() {
  const auto start = [this](auto handler) {
    // std::function needs a target that can be copied.
    const auto resume = std::make_shared<decltype(handler)>(std::move(handler));
    lend_to([resume](Connection* connection) {
      asio::post(asio::get_associated_executor(*resume), [resume, connection] { (*resume)(connection); });
    });
  };
  return asio::async_initiate<const asio::use_awaitable_t<>&, void(Connection*)>(start, asio::use_awaitable);
}

void Pool::lend_to(Waiter waiter) {
  const std::lock_guard lock{mutex_};
  if (free_.empty()) {
    waiters_.push_back(std::move(waiter));
    return;
  }
  // The one used last has the warmest caches and the widest TCP window.
  waiter(free_.back());
  free_.pop_back();
}

void Pool::give_back(Connection* connection) {
  const std::lock_guard lock{mutex_};
  if (waiters_.empty()) {
    free_.push_back(connection);
    return;
  }
  waiters_.front()(connection);
  waiters_.pop_front();
}

void Pool::drop_waiters() { waiters_.clear(); }

}  // namespace cbc::sites
