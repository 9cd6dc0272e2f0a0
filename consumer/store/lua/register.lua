#!lua flags=allow-oom
-- Stores routes' new forms. Nothing is sent in another form, so this must pass even on a full store.
for _, route in ipairs(plan.owed) do
  redis.call('SADD', key('snapshots'), route)
end
for route, form in pairs(plan.forms) do
  redis.call('HSET', key('routes'), route, form)
  -- Its quiet hours may have changed.
  redis.call('ZREM', key('held'), route)
  -- So may its fallback, which only a route with something to send would notice.
  if string.find(redis.call('HGET', key('trouble'), route) or '', '"fallback":', 1, true) then
    redis.call('SADD', key('snapshots'), route)
  end
end
