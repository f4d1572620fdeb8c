-- Remove one batch of expired jobs and series.
local function due(index) return ipairs(redis.call('ZRANGEBYSCORE', index, 0, now, 'LIMIT', 0, 500)) end

for _, id in due('ww:expiry') do remove(id) end
for _, series in due('ww:series-expiry') do
  -- A series that is still needed gets a new date when its jobs end.
  if is_needed(series) then redis.call('ZREM', 'ww:series-expiry', series) else remove_series(series) end
end
