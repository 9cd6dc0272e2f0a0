#!lua
-- Replaces all that the store holds with a backup, unless a daemon is using it.
if not all_outboxes_declared() then
  return false
end
if redis.call('ZCOUNT', key('replicas'), now_ms(), '+inf') > 0 then
  return 'running'
end
if not plan.force and redis.call('EXISTS', unpack(plan.contents)) > 0 then
  return 'occupied'
end

for _, route in ipairs(redis.call('SMEMBERS', key('busy'))) do
  redis.call('DEL', outbox(route))
end
redis.call('DEL', key('lease'), key('replicas'), unpack(plan.contents))
for _, command in ipairs(plan.commands) do
  redis.call(unpack(command))
end
for _, route in ipairs(redis.call('SMEMBERS', key('busy'))) do
  redis.call('XGROUP', 'CREATE', outbox(route), GROUP, '0', 'MKSTREAM')
end
-- The routes may have heard of changes since the backup was made.
for _, route in ipairs(redis.call('HKEYS', key('routes'))) do
  redis.call('SADD', key('snapshots'), route)
end
redis.call('SET', key('format'), plan.format)
return 'restored'
