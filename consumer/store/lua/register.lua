#!lua flags=allow-oom
-- Stores the routes' forms. Nothing is sent in another form, so this must pass even on a full store.
for _, route in ipairs(plan.owed) do
  redis.call('SADD', key('snapshots'), route)
end
for route, form in pairs(plan.forms) do
  if redis.call('HGET', key('routes'), route) ~= form then
    redis.call('HSET', key('routes'), route, form)
  end
end
