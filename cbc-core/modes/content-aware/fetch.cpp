#include "cbc-core/modes/content-aware/fetch.hpp"

#include "cbc-core/modes/content-aware/query_sql.hpp"
#include "cbc-core/modes/content-aware/store/table_sql.hpp"

namespace cbc::aware {

Fetch::Fetch(const Instance& instance, std::shared_ptr<Fill> fill, session::Backend& origin,
             std::size_t largest_result, TimePoint now)
    : instance_{instance}, fill_{std::move(fill)}, limits_{largest_result}, sent_at_{now} {
  const std::vector<std::size_t> extra_columns = choose_sources();
  wire::Arguments arguments{.binary_results = instance.binary_results};
  arguments.binary_results.resize(arguments.binary_results.size() + extra_columns.size(), true);
  std::vector<sql::Oid> types;
  for (const Value& value : instance.parameters) {
    arguments.parameters.push_back({value.bytes, value.binary});
    types.push_back(value.type);
  }
  const session::Recipient recipient{[this](const session::Reply& reply) { on_reply(reply); }};
  origin.query(fetch_sql(instance, extra_columns), types, wire::written(arguments), limits_.rows, recipient);
  origin.sync(recipient);
  origin.call(session::Probe::snapshot, recipient);
}

// What the client asks for serves the local table too, unless its text depends on the session's settings.
std::vector<std::size_t> Fetch::choose_sources() {
  const Plan& plan = *instance_.plan;
  for (std::size_t field = 0; field < plan.targets.size(); ++field) {
    const auto column = plan.targets[field].value.plain_column();
    const bool binary = instance_.binary_results[field];
    if (column && (binary || has_fixed_spelling(plan.layout->columns[*column].source->type)))
      fill_->sources[*column] = {field, binary};
  }
  std::vector<std::size_t> extra_columns;
  for (const std::size_t column : plan.layout->list(plan.columns)) {
    if (fill_->sources.emplace(column, Fill::Source{plan.targets.size() + extra_columns.size()}).second)
      extra_columns.push_back(column);
  }
  return extra_columns;
}

void Fetch::on_reply(const session::Reply& reply) {
  if (!reply.is_whole) return spoil(Outcome::unfit);
  const char type = reply.type;
  if (type == wire::reply::ready) ++readies_;
  if (outcome_ != Outcome::fetched && type != wire::reply::error) return;
  if (type == wire::reply::row_description) on_description(reply.message.body());
  if (type == wire::reply::data_row) on_row(reply.message.body());
  if (type == wire::reply::error) on_error(reply.message);
  if (type == wire::reply::notice || type == wire::reply::portal_suspended) spoil(Outcome::unfit);
  if (type == wire::reply::function_result)
    state_.learn(session::Probe::snapshot, wire::Reader{reply.message.body()}.value());
}

// DDL of which we have not heard yet may have given our names other meanings.
void Fetch::on_description(std::string_view body) {
  const std::vector<wire::Field> fields = wire::read_fields(body);
  const Layout& layout = *instance_.plan->layout;
  const bool is_expected =
      fields.size() >= instance_.plan->targets.size() &&
      std::all_of(fill_->sources.begin(), fill_->sources.end(), [&](const auto& entry) {
        const Layout::Column& column = layout.columns[entry.first];
        const std::size_t i = entry.second.field;
        return i < fields.size() && fields[i].table == layout.sides[column.side].table->oid &&
               fields[i].number == column.source->number && fields[i].type == column.source->type;
      });
  if (!is_expected || !reply_.emplace(instance_, fields).is_as_prepared()) spoil(Outcome::failed);
}

void Fetch::on_row(std::string_view body) {
  bytes_ += body.size();
  if (bytes_ > limits_.bytes) return spoil(Outcome::unfit);
  const auto values = wire::read_values(body);
  if (!reply_ || values.size() < instance_.plan->targets.size()) return spoil(Outcome::failed);
  fill_->rows.emplace_back(body);
  if (fill_->rows.size() > instance_.offset) reply_->add(values);
}

void Fetch::on_error(const wire::Message& error) {
  const std::string_view code = wire::error_field(error.body(), 'C');
  if (code == "57014" || code == "55P03") {
    error_ = error.bytes;
    outcome_ = Outcome::stopped;
  }
  spoil(code == "42501" ? Outcome::unfit : Outcome::failed);
}

void Fetch::spoil(Outcome why) {
  if (outcome_ == Outcome::fetched) outcome_ = why;
}

Fetch::Outcome Fetch::outcome() const {
  if (readies_ < 2) return Outcome::under_way;  // The query has one, and so has the probe.
  return outcome_ == Outcome::fetched && (!reply_ || !state_.ended()) ? Outcome::failed : outcome_;
}

std::shared_ptr<Fill> Fetch::take_fill(TimePoint now) {
  const Plan& plan = *instance_.plan;
  CachedQuery& query = *fill_->query;
  // With fewer rows than it asked for, it has all that satisfy its condition.
  if (instance_.limit && fill_->rows.size() == instance_.depth()) {
    query.top = {top_key(instance_), instance_.depth()};
    const auto last = wire::read_values(fill_->rows.back());
    for (const Plan::SortKey& key : plan.order) {
      const std::size_t column = *key.value.plain_column();
      const auto [field, binary] = fill_->sources.at(column);
      query.top->boundary.push_back(
          {plan.layout->columns[column].source->type, std::optional<std::string>{last.at(field)}, binary});
    }
  }
  query.selection = selection_of(instance_, query.top);
  query.row_bytes = bytes_ + fill_->rows.size() * row_overhead(*plan.layout);
  query.miss_cost = now - sent_at_;
  fill_->fetched_at = now;
  return std::move(fill_);
}

}  // namespace cbc::aware
