#!lua flags=allow-oom
-- Adds a record to the history. One that names a replica counts only while that has the lease.
if plan.replica then
  if redis.call('GET', key('lease')) ~= plan.replica then
    return
  end
  redis.call('HSET', key('meta'), 'clock_ahead_ms', plan.clock_ms - now_ms())
  watching(plan.replica)
end
remember(ARGV[3])
