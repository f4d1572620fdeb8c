-- List one batch of the series of format 1. Returns the next cursor, which is 0 at the end.
-- A series that is missing here is needed by a job, and is listed along with that job.
if tonumber(redis.call('GET', 'ww:format') or 1) >= 2 then return 0 end
local cursor, rows = unpack(redis.call('ZSCAN', 'ww:series-expiry', ARGV[1], 'COUNT', 200))
for i = 1, #rows, 2 do list_old_series(rows[i]) end
if cursor == '0' then redis.call('SET', 'ww:format', 2) end
return cursor
