#!lua flags=no-writes
-- Counts each route's waiting events and dead letters.
if not all_outboxes_declared() then
  return false
end
local queued, dead = {}, {}
for _, route in ipairs(redis.call('SMEMBERS', key('busy'))) do
  queued[route] = tonumber(redis.pcall('XLEN', outbox(route))) or 0
end
for _, entry in ipairs(redis.call('XRANGE', key('dead'), '-', '+')) do
  local route = entry[2][2]
  dead[route] = (dead[route] or 0) + 1
end
return cjson.encode({ queued, dead })
