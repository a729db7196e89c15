#include "cbc-core/modes/content-aware/containment/collator.hpp"

#include <unicode/ucol.h>

#include <array>
#include <clocale>
#include <cstring>
#include <mutex>
#include <tuple>

#if __has_include(<gnu/libc-version.h>)
#include <gnu/libc-version.h>
#endif

namespace cbc::aware {
namespace {

using Provider = sql::Collation::Provider;

class LibcCollator final : public Collator {
 public:
  explicit LibcCollator(const std::string& name)
      : locale_{newlocale(LC_COLLATE_MASK, name.c_str(), nullptr), freelocale} {}

  bool has_version([[maybe_unused]] const std::string& version) const {
#if __has_include(<gnu/libc-version.h>)
    return locale_ && version == gnu_get_libc_version();
#else
    return false;
#endif
  }

 private:
  int by_rules(const std::string& a, const std::string& b) const override {
    return strcoll_l(a.c_str(), b.c_str(), locale_.get());
  }

  std::unique_ptr<std::remove_pointer_t<locale_t>, void (*)(locale_t)> locale_;
};

class IcuCollator final : public Collator {
 public:
  explicit IcuCollator(const std::string& name) {
    UErrorCode status = U_ZERO_ERROR;
    collator_.adoptInstead(ucol_open(name.c_str(), &status));
  }

  bool has_version(const std::string& version) const {
    if (collator_.isNull()) return false;
    UVersionInfo numbers;
    std::array<char, U_MAX_VERSION_STRING_LENGTH> text{};
    ucol_getVersion(collator_.getAlias(), numbers);
    u_versionToString(numbers, text.data());
    return version == text.data();
  }

 private:
  int by_rules(const std::string& a, const std::string& b) const override {
    UErrorCode status = U_ZERO_ERROR;
    return ucol_strcollUTF8(collator_.getAlias(), a.data(), a.size(), b.data(), b.size(), &status);
  }

  icu::LocalUCollatorPointer collator_;
};

template <typename Kind>
std::unique_ptr<Collator> if_of_version(const std::string& name, const std::string& version) {
  auto collator = std::make_unique<Kind>(name);
  return collator->has_version(version) ? std::move(collator) : nullptr;
}

}  // namespace

// C.UTF-8 orders by code point, and so do the bytes of UTF-8.
bool orders_by_bytes(const sql::Collation& collation) {
  const std::string& name = collation.collate;
  return collation.provider == Provider::libc &&
         (name == "C" || name == "POSIX" || name == "C.UTF-8" || name == "C.utf8");
}

const Collator* collator_for(const sql::Collation& collation, std::string_view encoding) {
  const bool is_icu = collation.provider == Provider::icu;
  if (collation.provider == Provider::other || (is_icu && encoding != "UTF8")) return nullptr;
  const std::string& name = is_icu ? collation.icu_locale : collation.collate;
  static std::mutex mutex;
  static std::map<std::tuple<bool, std::string, std::string>, std::unique_ptr<Collator>> known;
  const std::lock_guard lock{mutex};
  const auto [entry, is_new] = known.try_emplace({is_icu, name, collation.version});
  if (is_new) {
    entry->second = is_icu ? if_of_version<IcuCollator>(name, collation.version)
                           : if_of_version<LibcCollator>(name, collation.version);
  }
  return entry->second.get();
}

}  // namespace cbc::aware
