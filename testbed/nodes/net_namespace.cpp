#include "testbed/nodes/net_namespace.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sched.h>
#include <sys/socket.h>

#include <exception>
#include <thread>

#include "support/system.hpp"
#include "testbed/nodes/process.hpp"

namespace cbc::lab {
namespace {

// A namespace is a property of the thread, so one that ends at once can never be left in the wrong place.
void on_passing_thread(const std::function<void()>& action) {
  std::exception_ptr failure;
  std::thread{[&] {
    try {
      action();
    } catch (...) {
      failure = std::current_exception();
    }
  }}.join();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace

NetNamespace::NetNamespace() {
  on_passing_thread([this] {
    if (unshare(CLONE_NEWNET) != 0) {
      fail_with_errno("create a network namespace", "this needs root (CAP_SYS_ADMIN and CAP_NET_ADMIN)");
    }
    handle_.reset(open("/proc/thread-self/ns/net", O_RDONLY | O_CLOEXEC));
    if (!handle_) fail_with_errno("open a network namespace", "mount /proc");
    // Its neighbour discovery would be counted as traffic. The kernel may have no IPv6 at all.
    tell_kernel("/proc/sys/net/ipv6/conf/default/disable_ipv6", "1");
  });
}

NetNamespace::NetNamespace(const std::filesystem::path& existing)
    : handle_{open(existing.c_str(), O_RDONLY | O_CLOEXEC)} {
  if (!handle_) fail_with_errno("open the network namespace " + existing.string());
}

std::string NetNamespace::path() const { return fmt::format("/proc/{}/fd/{}", getpid(), handle_.get()); }

void NetNamespace::inside(const std::function<void()>& action) const {
  on_passing_thread([&] {
    if (setns(handle_.get(), CLONE_NEWNET) != 0) fail_with_errno("enter a network namespace");
    action();
  });
}

void NetNamespace::configure(Scratch& scratch, const char* program, const std::string& lines) const {
  const auto batch = scratch.new_path("batch");
  replace_file(batch, lines);
  run_to_end(scratch, {.command = {find_program(program, "iproute2"), "-batch", batch},
                       .network_namespace = descriptor()});
}

FileDescriptor socket_in(const NetNamespace* network, int type) {
  FileDescriptor result;
  const auto open_socket = [&] {
    result.reset(socket(AF_INET, type | SOCK_CLOEXEC, 0));
    if (!result) fail_with_errno("open a socket", "raise the limit with ulimit -n");
  };
  network ? network->inside(open_socket) : open_socket();
  return result;
}

}  // namespace cbc::lab
