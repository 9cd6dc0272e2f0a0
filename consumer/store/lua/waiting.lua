#!lua flags=allow-oom
-- The routes that have something to send, a line each: those with an outbox that is not held for quiet hours.
redis.call('ZREMRANGEBYSCORE', key('held'), '-inf', plan.now)
-- Written by a clock that was ahead.
redis.call('ZREMRANGEBYSCORE', key('held'), plan.latest, '+inf')
return table.concat(redis.call('ZDIFF', 2, key('busy'), key('held')), '\n')
