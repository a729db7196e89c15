// Messages are lines: "TOKEN NAME" to join, then "= FIGURE..." or the chair's "! WHAT WENT WRONG".
#include "testbed/hosts/agent/meeting.hpp"

#include <fmt/format.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>

#include <algorithm>
#include <optional>

#include "support/error.hpp"
#include "support/system.hpp"
#include "testbed/nodes/sockets.hpp"

namespace cbc::lab {

using namespace std::chrono_literals;

namespace {

constexpr auto time_to_introduce = 2s;
constexpr std::size_t longest_line = 1 << 20;

Clock::time_point deadline_after(Seconds patience) {
  return Clock::now() + std::chrono::duration_cast<Clock::duration>(patience);
}

bool await_readable(const FileDescriptor& socket, Clock::time_point deadline) {
  pollfd wanted{socket.get(), POLLIN};
  do {
    throw_if_interrupted();
    if (poll(&wanted, 1, 50) > 0) return true;
  } while (Clock::now() < deadline);
  return false;
}

// Takes no byte of the next line.
std::optional<std::string> receive_line(const FileDescriptor& socket, Clock::time_point deadline) {
  std::string line;
  for (char letter = 0; line.size() < longest_line && await_readable(socket, deadline); line += letter) {
    if (recv(socket.get(), &letter, 1, 0) != 1) break;
    if (letter == '\n') return line;
  }
  return std::nullopt;
}

// A failure shows at the next receive_line.
void send_line(const FileDescriptor& socket, const std::string& line) {
  const std::string whole = line + '\n';
  send(socket.get(), whole.data(), whole.size(), MSG_NOSIGNAL);
}

// A host that has vanished is given up after about 15 s.
void tune(const FileDescriptor& socket) {
  set_option(socket, IPPROTO_TCP, TCP_NODELAY, 1);
  set_option(socket, SOL_SOCKET, SO_KEEPALIVE, 1);
  for (const int option : {TCP_KEEPIDLE, TCP_KEEPINTVL}) set_option(socket, IPPROTO_TCP, option, 5);
  set_option(socket, IPPROTO_TCP, TCP_USER_TIMEOUT, 15'000);
}

std::string line_of(const std::vector<double>& figures) {
  return fmt::format("= {}", fmt::join(figures, " "));
}

void add_figures(std::vector<double>& figures, const std::string& line) {
  for (const std::string& word : words_of(line.substr(1)))
    figures.push_back(std::strtod(word.c_str(), nullptr));
}

std::string loss_of(const std::vector<std::string>& hosts) {
  return fmt::format("the other hosts lost touch with {}", fmt::join(hosts, ", "));
}

}  // namespace

Meeting::Meeting(const Call& call, const std::string& own_name, Seconds patience)
    : is_chair_{own_name == call.hosts.front()} {
  is_chair_ ? chair(call, deadline_after(patience)) : attend(call, own_name, deadline_after(patience));
}

void Meeting::chair(const Call& call, Clock::time_point deadline) {
  const FileDescriptor door = socket_in(nullptr, SOCK_STREAM | SOCK_NONBLOCK);
  set_option(door, SOL_SOCKET, SO_REUSEADDR, 1);
  bind_to_own_or_any(door, call.place);
  listen(door.get(), SOMAXCONN);
  std::vector<std::string> awaited{call.hosts.begin() + 1, call.hosts.end()};
  while (!awaited.empty() && Clock::now() < deadline && await_readable(door, deadline)) {
    FileDescriptor guest{accept4(door.get(), nullptr, nullptr, SOCK_CLOEXEC)};
    const auto line = guest ? receive_line(guest, Clock::now() + time_to_introduce) : std::nullopt;
    if (!line || !line->starts_with(call.token + " ")) continue;
    const std::string name = line->substr(call.token.size() + 1);
    tune(guest);
    if (std::erase(awaited, name)) others_[name] = std::move(guest);
  }
  if (awaited.empty()) return;
  const std::string complaint =
      fmt::format("{} did not reach {} at {}; check cbc_address, and that TCP to that port is let through",
                  fmt::join(awaited, ", "), call.hosts.front(), call.place.text());
  for (const auto& [name, socket] : others_) send_line(socket, "! " + complaint);
  throw SetupError{complaint};
}

void Meeting::attend(const Call& call, const std::string& own_name, Clock::time_point deadline) {
  for (;; pause_until(Clock::now() + 50ms)) {
    FileDescriptor socket = socket_in(nullptr, SOCK_STREAM);
    tune(socket);
    try {
      connect_to(socket, call.place);
    } catch (const SetupError& error) {
      if (Clock::now() < deadline) continue;
      throw SetupError{
          fmt::format("{}; check the cbc_address of {}, and that TCP to that port is let through",
                      error.what(), call.hosts.front())};
    }
    send_line(socket, call.token + " " + own_name);
    others_[call.hosts.front()] = std::move(socket);
    return;
  }
}

std::vector<double> Meeting::pool(std::vector<double> figures, Seconds patience) {
  if (!is_chair_) {
    const auto& [name, socket] = *others_.begin();
    send_line(socket, line_of(std::exchange(figures, {})));
    // The chair waits for the others first.
    const auto line = receive_line(socket, deadline_after(2 * patience));
    if (!line || line->size() < 2) throw SetupError{loss_of({name})};
    if (line->starts_with('!')) throw SetupError{line->substr(2)};
    add_figures(figures, *line);
    return figures;
  }
  const auto deadline = deadline_after(patience);
  std::vector<std::string> lost;
  for (const auto& [name, socket] : others_) {
    const auto line = receive_line(socket, deadline);
    line && line->starts_with('=') ? add_figures(figures, *line) : lost.push_back(name);
  }
  for (const auto& [name, socket] : others_)
    send_line(socket, lost.empty() ? line_of(figures) : "! " + loss_of(lost));
  if (!lost.empty()) throw SetupError{loss_of(lost)};
  return figures;
}

}  // namespace cbc::lab
