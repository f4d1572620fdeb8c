-- Given pairs of owners, let the second of each own whatever the first has stored. This takes
-- effect at once, but for lists and idempotency keys, which migrate_owner moves.
for i = 1, #ARGV, 2 do
  local former, owner = ARGV[i], ARGV[i + 1]
  if former ~= owner and heir(former) == former and redis.call('EXISTS', 'ww:owner:' .. former) == 1 then
    for _, what in ipairs({'open', 'bytes'}) do count(owner, what, counted(former, what)) end
    redis.call('HDEL', 'ww:owner:' .. former, 'open', 'bytes')
    local secret = redis.call('HGET', 'ww:owner:' .. former, 'callback_secret')
    if secret then redis.call('HSETNX', 'ww:owner:' .. owner, 'callback_secret', secret) end
    redis.call('HSET', 'ww:heirs', former, owner)
  end
end
