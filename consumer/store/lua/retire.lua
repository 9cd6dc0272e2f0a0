#!lua flags=allow-oom
-- Forgets a route. Its queue goes to its successor if it was renamed, and else to the dead letters.
local entries = on_outbox(plan.route, 'XRANGE', outbox(plan.route), '-', '+')
if plan.successor then
  remember(cjson.encode({ type = 'moved', route = plan.route, outcome = 'waiting', successor = plan.successor }))
  -- Counted, since the entries get new ids.
  local cursor = redis.call('HGET', key('progress'), copied_field(plan.route))
  local copied = cursor and #redis.call('XRANGE', outbox(plan.route), '-', cursor) or 0
  local payload_ids = {}
  for index, entry in ipairs(entries) do
    payload_ids[index] = entry[2][2]
  end
  local entry_ids = prepend(plan.successor, payload_ids)
  if copied > 0 then
    redis.call('HSET', key('progress'), copied_field(plan.successor), entry_ids[copied])
  end
  redis.call('HSET', key('routes'), plan.successor, redis.call('HGET', key('routes'), plan.route) or '{}')
  for _, name in ipairs({ 'trouble', 'progress' }) do
    local value = redis.call('HGET', key(name), plan.route)
    if value then
      redis.call('HSET', key(name), plan.successor, value)
    end
  end
  local last_news = redis.call('HGET', key('progress'), last_news_field(plan.route))
  if last_news then
    redis.call('HSET', key('progress'), last_news_field(plan.successor), last_news)
  end
  if redis.call('SISMEMBER', key('snapshots'), plan.route) == 1 then
    redis.call('SADD', key('snapshots'), plan.successor)
  end
else
  if #entries > 0 then
    remember_failed(plan.route, 'removed')
  end
  for _, entry in ipairs(entries) do
    make_dead_letter(plan.route, entry[1], entry[2][2], 'the route was removed', '{"code":"removed"}')
  end
  local readable, failure = pcall(cjson.decode, redis.call('HGET', key('trouble'), plan.route) or '{}')
  if readable and failure.fallback then
    redis.call('SADD', key('snapshots'), failure.fallback .. '\n' .. plan.route .. '\nremoved')
  end
end
redis.call('DEL', outbox(plan.route))
redis.call('SREM', key('busy'), plan.route)
redis.call('SREM', key('snapshots'), plan.route)
redis.call('ZREM', key('held'), plan.route)
for _, name in ipairs({ 'routes', 'sent', 'trouble', 'progress' }) do
  redis.call('HDEL', key(name), plan.route)
end
redis.call('HDEL', key('progress'), copied_field(plan.route), damaged_field(plan.route), last_news_field(plan.route))
return #entries
