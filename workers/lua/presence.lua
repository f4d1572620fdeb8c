-- Note that a worker is up for the next so many milliseconds (0: gone).
local worker, length = unpack(ARGV)
redis.call('ZADD', 'ww:workers', now + length, worker)
redis.call('ZREMRANGEBYSCORE', 'ww:workers', 0, now)
