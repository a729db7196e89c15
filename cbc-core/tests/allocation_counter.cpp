// Preloaded, it counts a process's allocations in the first 8 bytes of the file CBC_ALLOCATIONS.
#include <fcntl.h>
#include <sys/mman.h>

#include <atomic>
#include <cstdlib>

namespace {

std::atomic<long>* allocations = nullptr;

[[gnu::constructor]] void open_counter() {
  const int file = open(getenv("CBC_ALLOCATIONS"), O_RDWR);
  allocations =
      static_cast<std::atomic<long>*>(mmap(nullptr, 8, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0));
}

void* counted(void* memory) {
  if (allocations) ++*allocations;
  return memory;
}

}  // namespace

// NOLINTBEGIN: these are glibc's names.
extern "C" {
void* __libc_malloc(size_t);
void* __libc_memalign(size_t, size_t);
void* malloc(size_t size) noexcept { return counted(__libc_malloc(size)); }
void* aligned_alloc(size_t alignment, size_t size) noexcept {
  return counted(__libc_memalign(alignment, size));
}
}
// NOLINTEND
