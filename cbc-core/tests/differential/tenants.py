"""Rows, views and functions that depend on custom settings, and the statements that read and set those."""
from support.tests.versions import PG_MAJOR

TENANT_IS = (
    "tenant = current_setting('app.tenant')", "tenant = current_setting('app.tenant', true)",
    "tenant = coalesce(nullif(current_setting('App.Tenant', true), ''), '1')",
    "tenant = tenants.quoted()", "tenant = (select tenants.standard())",
    "tenant in (select current_setting('app.tenant', true) union select current_setting('app.also', true))",
    "(tenant = current_setting('app.tenant', true) or owner = current_user)",
)
SCHEMA = """
drop schema if exists tenants cascade;
create schema tenants;
create function tenants.quoted() returns text stable language sql as $$ select {quoted} $$;
create function tenants.standard() returns text stable language sql {standard};
create table tenants.open as
  select n as id, (n % 3 + 1)::text as tenant, (array['app', 'guest'])[n % 4] as owner, 0 as n
  from generate_series(1, 9) n;
create table tenants.note as table tenants.open;
alter table tenants.note add primary key (id), enable row level security, force row level security;
create policy sight on tenants.note for select using ({policy});
create policy upkeep on tenants.note for update using (true);
create view tenants.mine as select * from tenants.open where {view};
create view tenants.notes as table tenants.note;
create function tenants.total() returns bigint stable language sql {total};
grant usage on schema tenants to guest;
grant select on all tables in schema tenants to guest"""
WRITES = ("update tenants.note set n = {}", "update tenants.open set n = {} where id < 6")

# In these, {id} is a value, which may be sent as a parameter.
READS = (
    *["select id, n from tenants.note"] * 3, "select n from tenants.note where id = {id}",
    "select id, n from tenants.mine", "select id from tenants.notes", "select tenants.total()",
    "select id from tenants.open where tenant = tenants.quoted()",
    "select id from tenants.open where tenant = tenants.standard()",
)
SHOWN = ("current_user, current_setting('app.tenant', true), current_setting('app.also', true), "
         "current_setting('app.request', true), current_setting('timezone'), current_setting('search_path'), "
         "current_setting('application_name'), current_setting('statement_timeout')")
LOOKS = (
    f"select {SHOWN}", "select current_setting('app.tenant')", "select current_setting('app.also', true)",
    "show app.tenant", "show timezone", "show role", "show search_path", "show application_name",
    "show transaction_isolation", "show transaction_read_only", "select to_timestamp(0)",
)
TYPE_LOOKUPS = (
    "select oid, typarray from pg_type where typname = 'mood'",
    "select typname, typtype from pg_catalog.pg_type where typname in ('int4', 'mood', '_mood', 'scratch')",
)
# No edge can answer it, so it shows the backend's own state.
UNCACHED = f"select {SHOWN}, (select sum(id) from tenants.note), '{{}}' where random() < 2"

VALUES = {
    "app.tenant": ("1", "2", "3", "1", "2", "", "it's"), "app.also": ("2", "3"), "app.request": range(10**6),
    "role": ("guest", "guest", "none", "postgres"), "timezone": ("Japan", "Japan", "UTC", "nowhere"),
    "search_path": ("tenants",), "application_name": ("shop",), "statement_timeout": ("1min",),
}
NAMES = (*VALUES, *["app.tenant"] * 6, "app.request", "role", "timezone")


def schema(random):
    def setting():
        return f"current_setting('app.tenant'{random.choice(('', ', true'))})"

    def standard(query):
        forms = ("return ({})", "begin atomic {}; end") if PG_MAJOR >= 14 else ("as $$ {} $$",)
        return random.choice(forms).format(query)

    return SCHEMA.format(quoted=setting(), standard=standard(f"select {setting()}"),
                         total=standard("select sum(id + n) from tenants.note"),
                         policy=random.choice(TENANT_IS), view=random.choice(TENANT_IS))
