-- Note that a worker is up for the next so many milliseconds (0: gone).
local worker, length = unpack(ARGV)
redis.call('ZADD', 'ww:workers', now + length, worker)
redis.call('ZREMRANGEBYSCORE', 'ww:workers', 0, now)
if length == '0' then redis.call('ZREM', 'ww:proven', worker) end
redis.call('ZREMRANGEBYSCORE', 'ww:proven', 0, now - 86400000)
