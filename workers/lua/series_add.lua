-- Store a series, and return when it expires.
local id, owner, retention, format, facts, values, owner_limit, store_limit = unpack(ARGV)
local refused = no_room(owner, values, owner_limit, store_limit)
if refused then return {refused} end
redis.call('HSET', series_key(id), 'owner', owner, 'format', format, 'facts', facts, 'values', values)
charge(series_key(id), values)
keep_series(id, now + retention)
return {'created', now + retention}
