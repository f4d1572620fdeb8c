-- Take some of the callbacks that are due, and return each one's owner and job.
local most, length = unpack(ARGV)
local found = {}
for _, id in ipairs(redis.call('ZRANGEBYSCORE', 'ww:callbacks', 0, now, 'LIMIT', 0, most)) do
  local owner = get(id, 'owner')
  local job = owner and view(id, owner)
  if job then
    redis.call('ZADD', 'ww:callbacks', now + length, id)
    found[#found + 1] = {owner, job}
  else
    redis.call('ZREM', 'ww:callbacks', id)
  end
end
return found
