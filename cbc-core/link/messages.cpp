#include "cbc-core/link/messages.hpp"

#include <tuple>

namespace cbc::link {
namespace {

// These list the fields of each record in their order on the link, for writing and for reading.
template <typename Record>
auto fields_in_catalog(Record& r) {
  using T = std::remove_const_t<Record>;
  if constexpr (std::is_same_v<T, sql::CatalogUpdate>) {
    return std::tie(r.globals, r.changed, r.removed);
  } else if constexpr (std::is_same_v<T, sql::Globals>) {
    return std::tie(r.database, r.server, r.signature, r.functions, r.operators, r.types, r.hazardous_types,
                    r.everywhere, r.equality_is_built_in, r.built_ins_are_untouched, r.major_version,
                    r.encoding, r.locale, r.change_source, r.standard_bodies, r.operator_names, r.field_names,
                    r.reserved_words, r.column_name_keywords, r.extension_settings, r.login_path, r.verifiers,
                    r.connection_limits);
  } else if constexpr (std::is_same_v<T, sql::Function>) {
    return std::tie(r.least_arguments, r.most_arguments, r.hazard, r.takes_row, r.body, r.schema, r.types,
                    r.standard_body, r.parameter_names, r.row_parameters, r.result_columns, r.is_immutable);
  } else if constexpr (std::is_same_v<T, sql::Type>) {
    return std::tie(r.hazard, r.may_read_clock);
  } else if constexpr (std::is_same_v<T, sql::Relation>) {
    return std::tie(r.oid, r.schema, r.name, r.kind, r.hazard, r.logs_old_rows, r.writes_run_code, r.columns,
                    r.children, r.cascades_to, r.definitions, r.signature, r.has_row_security, r.indexes,
                    r.defaults_use_sequences);
  } else if constexpr (std::is_same_v<T, sql::Column>) {
    return std::tie(r.name, r.key_kind, r.is_temporal, r.in_primary_key, r.in_identity, r.is_time_of_day,
                    r.number, r.type, r.declared_type, r.collation, r.is_generated);
  } else if constexpr (std::is_same_v<T, sql::Collation>) {
    return std::tie(r.oid, r.provider, r.collate, r.ctype, r.icu_locale, r.version);
  } else if constexpr (std::is_same_v<T, sql::Index>) {
    return std::tie(r.parts, r.is_key, r.is_unique);
  } else if constexpr (std::is_same_v<T, sql::Index::Part>) {
    return std::tie(r.column, r.descending, r.nulls_first, r.for_patterns);
  } else {
    return std::tie(r.first, r.second);
  }
}

template <typename Change, typename Image>
auto fields_of_change(Change& r, Image& image) {
  return std::tie(r.table, r.before, r.after, r.changed_columns, image, r.writer, r.statement,
                  r.is_many_writes);
}

template <typename Record>
auto fields_of(Record& r) {
  using T = std::remove_const_t<Record>;
  if constexpr (std::is_same_v<T, Hello>) {
    return std::tie(r.version);
  } else if constexpr (std::is_same_v<T, Subscribe> || std::is_same_v<T, Subscribed>) {
    return std::tie(r.channel);
  } else if constexpr (std::is_same_v<T, Report>) {
    return std::tie(r.changes);
  } else if constexpr (std::is_same_v<T, FollowRows>) {
    return std::tie(r.table);
  } else if constexpr (std::is_same_v<T, FollowingRows>) {
    return std::tie(r.table, r.last_change);
  } else if constexpr (std::is_same_v<T, Ping>) {
    return std::tie(r.id, r.thorough, r.is_forwarding);
  } else if constexpr (std::is_same_v<T, BeAlert>) {
    return std::tie(r.may_run_ddl);
  } else if constexpr (std::is_same_v<T, Mark>) {
    return std::tie(r.rows, r.ended, r.checked);
  } else if constexpr (std::is_empty_v<T>) {
    return std::tie();
  } else if constexpr (std::is_same_v<T, OpenRelay>) {
    return std::tie(r.version, r.terms, r.sslmode);
  } else if constexpr (std::is_same_v<T, RelayTerms>) {
    return std::tie(r.store_bytes, r.chunking, r.rabin_average, r.rabin_minimum, r.compression, r.salt);
  } else if constexpr (std::is_same_v<T, Standing>) {
    return std::tie(r.site, r.load_percent, r.is_spare, r.is_overloaded, r.is_rescuing, r.wanted_rescuers,
                    r.terms);
  } else if constexpr (std::is_same_v<T, CacheTerms>) {
    return std::tie(r.ttl_microseconds, r.invalidates, r.caching);
  } else if constexpr (std::is_same_v<T, Assignment>) {
    return std::tie(r.rescuers, r.terms);
  } else if constexpr (std::is_same_v<T, Rescuer>) {
    return std::tie(r.site, r.load_percent);
  } else if constexpr (std::is_same_v<T, Refusal>) {
    return std::tie(r.reason);
  } else if constexpr (std::is_same_v<T, Pong>) {
    return std::tie(r.id);
  } else if constexpr (std::is_same_v<T, Progress> || std::is_same_v<T, ProgressView>) {
    return std::tie(r.changes, r.reached, r.doubt);
  } else if constexpr (std::is_same_v<T, cache::Change>) {
    return fields_of_change(r, r.image);
  } else if constexpr (std::is_same_v<T, ProgressView::Change>) {
    static const std::optional<cache::RowImage> none;
    return fields_of_change(*r.whole, r.with_image ? r.whole->image : none);
  } else if constexpr (std::is_same_v<T, cache::RowImage>) {
    return std::tie(r.old_key, r.fields);
  } else if constexpr (std::is_same_v<T, cache::RowImage::Field>) {
    return std::tie(r.kind, r.text);
  } else if constexpr (std::is_same_v<T, cache::Cell>) {
    return std::tie(r.column, r.value);
  } else {
    return fields_in_catalog(r);
  }
}

template <typename T>
concept Scalar = std::is_integral_v<T> || std::is_enum_v<T>;

template <typename T>
concept Optional = requires(T value) {
  value.has_value();
};

template <typename T>
concept Sequence = requires(T value) {
  value.begin();
};

template <typename T>
void put(wire::Writer& out, const T& value) {
  if constexpr (Scalar<T>) {
    if constexpr (sizeof(T) == 1) {
      out.int8(static_cast<std::uint8_t>(value));
    } else {
      sizeof(T) == 8 ? out.int64(value) : out.int32(value);
    }
  } else if constexpr (std::is_same_v<T, std::string>) {
    out.int32(value.size()).bytes(value);
  } else if constexpr (Optional<T>) {
    out.int8(value.has_value());
    if (value) put(out, *value);
  } else if constexpr (Sequence<T>) {
    out.int32(value.size());
    for (const auto& element : value) put(out, element);
  } else {
    std::apply([&](const auto&... field) { (put(out, field), ...); }, fields_of(value));
  }
}

template <typename T>
void get(wire::Reader& in, T& value) {
  if constexpr (Scalar<T>) {
    value = static_cast<T>(sizeof(T) == 1 ? in.int8() : sizeof(T) == 8 ? in.int64() : in.int32());
  } else if constexpr (std::is_same_v<T, std::string>) {
    value = in.bytes(in.int32());
  } else if constexpr (Optional<T>) {
    if (in.int8()) get(in, value.emplace(typename T::value_type{}));
  } else if constexpr (Sequence<T>) {
    for (std::uint32_t left = in.int32(); left > 0 && in.ok(); --left) {
      if constexpr (requires { typename T::mapped_type; }) {
        std::pair<typename T::key_type, typename T::mapped_type> element{};
        get(in, element);
        value.insert(std::move(element));
      } else if constexpr (std::is_same_v<T, sql::NameSet>) {
        value.emplace(in.bytes(in.int32()));
      } else {
        get(in, value.emplace_back());
      }
    }
  } else {
    std::apply([&](auto&... field) { (get(in, field), ...); }, fields_of(value));
  }
}

template <typename Variant>
char type_of(const Variant& message) {
  return static_cast<char>('a' + message.index());
}

template <typename Variant>
void write_variant(wire::Buffer& output, const Variant& message) {
  wire::Writer out{output, type_of(message)};
  std::visit([&](const auto& record) { put(out, record); }, message);
}

template <typename Variant, std::size_t Index = 0>
std::optional<Variant> read_variant(const wire::Message& message) {
  if constexpr (Index == std::variant_size_v<Variant>) {
    return std::nullopt;
  } else {
    if (message.type() != 'a' + Index) return read_variant<Variant, Index + 1>(message);
    std::variant_alternative_t<Index, Variant> record;
    wire::Reader in{message.body()};
    get(in, record);
    return in.finished() ? std::optional<Variant>{std::move(record)} : std::nullopt;
  }
}

}  // namespace

void write(wire::Buffer& output, const ToOrigin& message) { write_variant(output, message); }
void write(wire::Buffer& output, const ToEdge& message) { write_variant(output, message); }
void write(wire::Buffer& output, const ProgressView& progress) {
  wire::Writer out{output, type_of(ToEdge{Progress{}})};
  put(out, progress);
}
std::optional<ToOrigin> read_to_origin(const wire::Message& message) {
  return read_variant<ToOrigin>(message);
}
std::optional<ToEdge> read_to_edge(const wire::Message& message) { return read_variant<ToEdge>(message); }

}  // namespace cbc::link
