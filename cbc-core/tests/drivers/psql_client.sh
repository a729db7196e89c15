#!/usr/bin/env bash
# psql_client.sh DRIVER PORT: takes the commands that python_client.py describes.
while read -r action item price; do
  case $action in
    read) echo "select price from item where id = $item;" ;;
    browse) printf '%s\n' "begin read only;" "select name from item where id = $item \\gset" \
      "select price from item where id = $item \\gset" "commit;" '\echo :price' ;;
    write) echo "update item set price = $price where id = $item returning price;" ;;
  esac
done | psql -X -qAt -v ON_ERROR_STOP=1 "host=127.0.0.1 port=$2 dbname=app user=app"
