-- Find waiting jobs whose message was never sent or was lost. A lane is first in, first out,
-- so a message is missing if the broker's list is empty or a later job has been claimed.
-- Being wrong costs one spare message.
local lane, list, patience = unpack(ARGV)
local before = now - patience
if redis.call('LLEN', list) > 0 then
  before = math.min(before, tonumber(redis.call('HGET', 'ww:reached', lane) or 0) - patience)
end
-- A job that has waited in vain goes to the front, but cases and chunks stay in the last lane.
local front = string.gsub(lane, ':1$', ':0')
for _, id in ipairs(redis.call('ZRANGEBYSCORE', 'ww:waiting:' .. lane, 0, before, 'LIMIT', 0, 500)) do
  redis.call('ZREM', 'ww:waiting:' .. lane, id)
  offer(id, front)
end
return offered
