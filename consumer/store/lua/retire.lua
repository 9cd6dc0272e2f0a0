#!lua flags=allow-oom
-- Forgets a route. Its queue goes to its successor if it was renamed, and else to the dead letters.
local entries = redis.call('XRANGE', outbox(plan.route), '-', '+')
if plan.successor then
  -- The older events go first, ahead of anything queued under the new name already.
  local newer = redis.call('XRANGE', outbox(plan.successor), '-', '+')
  redis.call('DEL', outbox(plan.successor))
  redis.call('SREM', key('busy'), plan.successor)
  for _, queue in ipairs({ entries, newer }) do
    for _, entry in ipairs(queue) do
      append(plan.successor, entry[2][2])
    end
  end
  redis.call('HSET', key('routes'), plan.successor, redis.call('HGET', key('routes'), plan.route) or '{}')
  for _, name in ipairs({ 'trouble', 'progress' }) do
    local value = redis.call('HGET', key(name), plan.route)
    if value then
      redis.call('HSET', key(name), plan.successor, value)
    end
  end
  if redis.call('SISMEMBER', key('snapshots'), plan.route) == 1 then
    redis.call('SADD', key('snapshots'), plan.successor)
  end
else
  for _, entry in ipairs(entries) do
    make_dead_letter(plan.route, entry[1], entry[2][2], 'the route was removed')
  end
end
redis.call('DEL', outbox(plan.route))
redis.call('SREM', key('busy'), plan.route)
redis.call('SREM', key('snapshots'), plan.route)
redis.call('ZREM', key('held'), plan.route)
for _, name in ipairs({ 'routes', 'sent', 'trouble', 'progress' }) do
  redis.call('HDEL', key(name), plan.route)
end
redis.call('HDEL', key('progress'), copied_field(plan.route))
return #entries
