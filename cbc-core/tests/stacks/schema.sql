create table shelves(id int primary key, name text not null);
create table items(id int primary key, shelf_id int not null references shelves, name text not null,
                   price int not null);
insert into shelves values (1, 'tools'), (2, 'toys');
insert into items select n, 2 - n % 2, 'item' || n, n * 10 from generate_series(1, 6) n;

-- Each tenant sees its own orders. The role that logs in may do nothing but become web_user.
create table orders(id int primary key, tenant text not null, name text not null, price int not null);
insert into orders values (1, 'ann', 'anvil', 10), (2, 'ann', 'axe', 20), (3, 'bob', 'ball', 30);
alter table orders enable row level security;
create policy own_orders on orders
  using (tenant = current_setting('request.jwt.claims', true)::json ->> 'tenant');
grant usage on schema public to web_user;
grant select, update on orders to web_user;
