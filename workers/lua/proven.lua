-- List the workers that are up and whose processes ran a task within so many milliseconds.
local proven = {}
for _, worker in ipairs(redis.call('ZRANGEBYSCORE', 'ww:workers', now + 1, '+inf')) do
  local last = redis.call('ZSCORE', 'ww:proven', worker)
  if last and now - last < tonumber(ARGV[1]) then proven[#proven + 1] = worker end
end
return proven
