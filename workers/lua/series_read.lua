-- Return the named fields of a series, or false if it is not this owner's to see.
local id, owner = unpack(ARGV)
return series_is_visible(id, owner) and redis.call('HMGET', series_key(id), unpack(ARGV, 3))
