-- 5,000 rows of 1 kB. The text is base64 of hashes, which compresses to about three quarters.
CREATE TABLE public.document AS
SELECT id, (SELECT left(string_agg(encode(sha512((id || ':' || part)::bytea), 'base64'), '' ORDER BY part), 1000)
            FROM generate_series(1, 12) AS part) AS body
FROM generate_series(1, 5000) AS id;
