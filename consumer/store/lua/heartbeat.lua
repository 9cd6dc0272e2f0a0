#!lua
-- Says that a replica is alive, and gives it the lease if that is free. A write, so it also fails on a full store.
local now = now_ms()
redis.call('ZREMRANGEBYSCORE', key('replicas'), '-inf', now)

local leader = redis.call('GET', key('lease'))
-- A replica that had this seat before is dead for certain: nobody need wait for its heartbeat to run out.
for _, replica in ipairs(redis.call('ZRANGE', key('replicas'), 0, -1)) do
  if replica ~= plan.replica and replica:sub(1, #plan.seat) == plan.seat then
    redis.call('ZREM', key('replicas'), replica)
  end
end
local rejoined = redis.call('ZADD', key('replicas'), now + plan.ttl_ms, plan.replica)

if not leader or leader == plan.replica or not redis.call('ZSCORE', key('replicas'), leader) then
  leader = plan.replica
  redis.call('SET', key('lease'), leader, 'PX', plan.ttl_ms)
  redis.call('HSET', key('meta'), 'clock_ahead_ms', plan.clock_ms - now)
end

return {
  leader,
  rejoined,
  redis.call('ZRANGE', key('replicas'), 0, -1),
  redis.call('HGET', key('meta'), 'ready') or '',
  redis.call('HGET', key('meta'), 'outage') or '',
  now + (redis.call('HGET', key('meta'), 'clock_ahead_ms') or 0),
  redis.call('HLEN', key('health')),
}
