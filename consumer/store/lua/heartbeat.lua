#!lua flags=allow-oom
-- Says that a replica is alive, and gives it the lease if that is free. Only a live replica delivers, and only
-- deliveries make room in a full store, so this must pass even there.
local format = redis.call('GET', key('format'))
if format and format ~= plan.format then
  return format
end

local now = now_ms()
local latest = now + plan.ttl_ms + 2000
local own = tonumber(redis.call('ZSCORE', key('replicas'), plan.replica))
-- By its own clocks its last heartbeat is still good, so the store's has stepped. The others may be sending.
if plan.alive and own and (own <= now or own > latest) then
  for _, replica in ipairs(redis.call('ZRANGE', key('replicas'), 0, -1)) do
    redis.call('ZADD', key('replicas'), now + plan.ttl_ms, replica)
  end
end
redis.call('ZREMRANGEBYSCORE', key('replicas'), '-inf', now)
-- Written by a clock that was ahead, such as that of the last primary: a dead replica would seem alive.
redis.call('ZREMRANGEBYSCORE', key('replicas'), latest, '+inf')

local leader = redis.call('GET', key('lease'))
-- A replica that had this seat before is dead for certain: nobody need wait for its heartbeat to run out.
for _, replica in ipairs(redis.call('ZRANGE', key('replicas'), 0, -1)) do
  if replica ~= plan.replica and replica:sub(1, #plan.seat) == plan.seat then
    redis.call('ZREM', key('replicas'), replica)
  end
end
local rejoined = redis.call('ZADD', key('replicas'), now + plan.ttl_ms, plan.replica)

local last_leader = redis.call('HGET', key('meta'), 'leader')
local relieves = plan.just_read and (redis.call('HGET', key('meta'), 'unreadable') or '') ~= ''
if not leader or leader == plan.replica or relieves or not redis.call('ZSCORE', key('replicas'), leader) then
  leader = plan.replica
  redis.call('SET', key('lease'), leader, 'PX', plan.ttl_ms)
  redis.call('HSET', key('meta'), 'unreadable', plan.unreadable, 'leader', leader)
  local ready, stalled = redis.call('HGET', key('meta'), 'ready'), leader .. ' stalled'
  if ready == (plan.stalled and leader or stalled) then
    redis.call('HSET', key('meta'), 'ready', plan.stalled and stalled or leader)
  end
  if plan.clock_ms then
    redis.call('HSET', key('meta'), 'clock_ahead_ms', plan.clock_ms - now)
    if ready == leader and plan.watching then
      watching(leader)
    end
  else
    redis.call('HDEL', key('meta'), 'clock_ahead_ms')
  end
end
local clock_ahead = redis.call('HGET', key('meta'), 'clock_ahead_ms')

return {
  leader,
  rejoined,
  redis.call('ZRANGE', key('replicas'), 0, -1),
  redis.call('HGET', key('meta'), 'ready') or '',
  redis.call('HGET', key('meta'), 'outage') or '',
  clock_ahead and now + clock_ahead or 0,
  redis.call('HLEN', key('health')),
  redis.call('HINCRBY', key('meta'), 'beats', 1),
  redis.call('HGET', key('meta'), 'unreadable') or '',
  redis.call('HGET', key('meta'), 'seeded_at') or '',
  redis.call('ZRANGE', key('seen'), -1, -1, 'WITHSCORES')[2] or '',
  redis.call('ZRANGE', key('seen'), plan.seen_since, '+inf', 'BYSCORE'),
  last_leader or leader,
}
