-- The same rows, in a new order each time.
\set order random(1, 1000000000)
SELECT id, body FROM document ORDER BY hashint8extended(id, :order);
