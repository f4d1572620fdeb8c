return redis.call('ZRANGEBYSCORE', 'ww:workers', '(' .. string.format('%d', now), '+inf')
