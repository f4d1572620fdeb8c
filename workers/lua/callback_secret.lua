-- Return the secret that signs an owner's callbacks. The one offered is kept if there is none yet.
local key = 'ww:owner:' .. heir(ARGV[1])
redis.call('HSETNX', key, 'callback_secret', ARGV[2])
return redis.call('HGET', key, 'callback_secret')
