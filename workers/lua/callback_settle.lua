-- Say when to try a callback next, if ever; and record the attempt, if there was one.
local id, pause, status, fault = unpack(ARGV)
if get(id, 'callback_status') ~= 'pending' then return end
if status then
  add(id, 'callback_attempts', 1)
  set(id, 'callback_last_attempt_at', now, 'callback_last_status', status, 'callback_last_error', fault)
end
if pause == '' then
  set(id, 'callback_status', fault == '' and 'delivered' or 'failed', 'callback_next_attempt_at', '')
  redis.call('ZREM', 'ww:callbacks', id)
else
  set(id, 'callback_next_attempt_at', now + pause)
  redis.call('ZADD', 'ww:callbacks', now + pause, id)
end
