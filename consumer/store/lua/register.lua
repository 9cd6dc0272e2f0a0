#!lua flags=allow-oom
-- Stores routes' new forms. Nothing is sent in another form, so this must pass even on a full store.
for _, route in ipairs(plan.owed) do
  redis.call('SADD', key('snapshots'), route)
end
for route, form in pairs(plan.forms) do
  redis.call('HSET', key('routes'), route, form)
  -- Its quiet hours may have changed.
  redis.call('ZREM', key('held'), route)
end
