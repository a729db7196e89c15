#pragma once

#include <ctime>
#include <filesystem>
#include <string>
#include <string_view>
#include <system_error>
#include <vector>

// Small calls to Linux that both programs share.
namespace cbc {

// Throws SetupError: "cannot ACTION: <errno's text>; REMEDY".
[[noreturn]] void fail_with_errno(std::string_view action, std::string_view remedy = "");

// For /proc, /sys and our own files. Empty if the file cannot be read.
std::string contents_of(const std::filesystem::path& path);
std::vector<std::string> words_of(std::string_view text);
// Of a line of one of our own CSV files, which quote nothing.
std::vector<std::string> cells_of(std::string_view line);
// The place of a name in such a file's header. Past the last column if it is not there.
std::size_t column_in(std::string_view header, std::string_view name);

// The number that follows the word `key`, as in cpu.stat or meminfo. Zero if there is none.
double number_after(std::string_view text, std::string_view key);

// What a folder holds. Empty if it cannot be read.
std::vector<std::filesystem::path> entries_of(const std::filesystem::path& folder);

// One write to a file of /proc or /sys, whose error is the kernel's answer.
std::error_code tell_kernel(const std::filesystem::path& path, std::string_view text);

// The file is replaced whole or not at all. Throws SetupError.
void replace_file(const std::filesystem::path& path, std::string_view text);

// For its owner alone, from the first moment. It may exist already. Throws SetupError.
void create_private_folder(const std::filesystem::path& folder);

// Searches PATH and the sbin folders. Throws a SetupError that names the Debian package.
std::filesystem::path find_program(std::string_view name, std::string_view package);

std::string random_hex(int digits);

// What a clock of Linux shows, such as that of a thread's CPU time.
double seconds_on(clockid_t clock);

// Raises the limit on open files as far as allowed, and returns it.
std::size_t raise_descriptor_limit();

}  // namespace cbc
