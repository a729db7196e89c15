#pragma once

#include <functional>
#include <string>

#include "support/file_descriptor.hpp"
#include "testbed/nodes/scratch.hpp"

namespace cbc::lab {

// A network namespace with no name: the kernel removes it, devices and all, with its last user.
class NetNamespace {
 public:
  NetNamespace();
  // One that exists, by a path that leads to it.
  explicit NetNamespace(const std::filesystem::path& existing);

  int descriptor() const { return handle_.get(); }
  // How `ip` can refer to it.
  std::string path() const;

  // Sockets, devices and /proc/sys/net files that `action` opens belong to the namespace for good.
  void inside(const std::function<void()>& action) const;
  // Runs lines of `ip` or `tc` commands in it.
  void configure(Scratch& scratch, const char* program, const std::string& lines) const;

 private:
  FileDescriptor handle_;
};

// A TCP or UDP socket of that namespace, or of the host's if there is none.
FileDescriptor socket_in(const NetNamespace* network, int type);

}  // namespace cbc::lab
