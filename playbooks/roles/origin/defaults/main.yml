---
# For the cache alone. The role needs LOGIN and REPLICATION.
cbc_database_user: cbc
cbc_database_password: ""
# More of libpq's connection string, such as sslmode=verify-full
cbc_database_options: ""
# More keys for the origin service's configuration, such as {"changes": "templates"}
cbc_origin_settings: {}
